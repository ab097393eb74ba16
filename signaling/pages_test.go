package signaling

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestADiscoveryKeepsWhatItHasAtItsLimits(t *testing.T) {
	t.Parallel()
	for eachTakes, want := range map[time.Duration]int{0: 32, time.Second: 1 + 8} {
		synctest.Test(t, func(t *testing.T) {
			endless := func() *Message { return &Message{Peers: []Peer{{ID: "gpu1"}}, Next: "more"} }
			peers, err := collectPages(t.Context(), endless(), func(string) (*Message, error) {
				time.Sleep(eachTakes)
				return endless(), nil
			})
			must(t, err)
			equal(t, "pages", len(peers), want)
		})
	}
}
