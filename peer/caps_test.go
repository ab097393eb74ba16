package peer

import (
	"strconv"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestPlacesForHandshakesFollowThePortRange(t *testing.T) {
	for ports, want := range map[uint16]int{0: 256, 10: 8, 200: 50, 2000: 256} {
		var network Network
		if ports > 0 {
			network = Network{PortMin: 50000, PortMax: 50000 + ports}
		}
		p := newPending(network)
		for i := range want + 1 {
			p.take(strconv.Itoa(i), noKey)
		}
		if len(p.places) != want {
			t.Errorf("with %d ports, %d places are held", ports, len(p.places))
		}
	}
}

func TestAPeersNinthOfferIsNotAnswered(t *testing.T) {
	p := newPending(Network{})
	for offer := 1; offer <= 9; offer++ {
		if answered := p.take("eager", noKey) != nil; answered != (offer <= 8) {
			t.Errorf("offer %d is answered: %t", offer, answered)
		}
	}
	if p.take("other", noKey) == nil {
		t.Error("another peer got no answer")
	}
}

func TestLateCandidatesPastTheLimitAreIgnored(t *testing.T) {
	l := idleLink(t, "")
	for i := range 65 {
		l.addCandidate(&signaling.Candidate{Candidate: strconv.Itoa(i)})
	}
	if len(l.early) != 64 || l.early[63].Candidate != "63" {
		t.Errorf("kept %v", l.early)
	}
}
