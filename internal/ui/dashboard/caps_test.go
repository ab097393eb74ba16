package dashboard

import (
	"strconv"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestOnlySixteenWorkersAreChecked(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	for range 16 {
		other, err := signaling.Dial(t.Context(), r.Client.Relay, signaling.Registration{
			Room:     "lab",
			Role:     signaling.RoleWorker,
			Metadata: signaling.Metadata{Properties: map[string]any{"protocol": room.Protocol}},
		})
		must(t, err)
		t.Cleanup(func() { _ = other.Close() })
	}
	r.Client.Network.Interfaces = []string{"nosuch0"} // Each check then fails at once.
	list, _ := startLaptop(t, r).want(200, "GET /api/workers?room=lab", "")
	if strings.Count(list, `"trust":"unreachable"`) != 16 || strings.Count(list, `"trust":"unchecked"`) != 1 {
		t.Errorf("got %s", list)
	}
}

func TestTheTabThatConnectedLongestAgoIsForgotten(t *testing.T) {
	t.Parallel()
	var held heldWorkers
	for tab := range 4096 {
		held.set(heldKey{tab: strconv.Itoa(tab)}, client.Info{Verified: true})
	}
	held.set(heldKey{tab: "0"}, client.Info{Verified: true})
	held.set(heldKey{tab: "one more"}, client.Info{Verified: true})
	if len(held.workers) != 4096 || !held.workers[heldKey{tab: "0"}].Verified || held.workers[heldKey{tab: "1"}].Verified {
		t.Errorf("%d tabs are held, or the wrong one is forgotten", len(held.workers))
	}
}

func TestOnlyTheLatestUploadsCanBeResumed(t *testing.T) {
	var all uploads
	first, second := all.find("0"), all.find("1")
	for i := 2; i <= 256; i++ {
		all.find(strconv.Itoa(i))
	}
	if all.find("1") != second || all.find("0") == first {
		t.Error("of 257 uploads, only the oldest must be forgotten")
	}
}

func TestATrackingsPathsMayFillAFrame(t *testing.T) {
	t.Parallel()
	_, full, _ := startWorker(t)
	full.want(400, "POST /api/trackings", strings.Repeat(" ", 512<<10-2)+"{}")
	full.want(413, "POST /api/trackings", strings.Repeat(" ", 512<<10-1)+"{}")
}
