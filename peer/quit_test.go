package peer

import (
	"testing"

	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// The relay knows a Python CLI by its user's name. The socket that outlasts the
// link here stands for that user's next run.
func TestQuitGoesOnlyToAPeerThatIsStillThere(t *testing.T) {
	t.Parallel()
	endpoint := startRelay(t)
	listener := listen(t, ListenConfig{Relay: endpoint, AllowAnonymous: true})
	signals, err := discover(patient(t), endpoint, "lab")
	check(t, err)
	defer func() { _ = signals.Close() }()
	l, err := newLink(route{relay: endpoint, signals: signals, network: local}, signals.Peers()[0].ID, "")
	check(t, err)
	defer l.close(errClosed)
	check(t, l.offer(patient(t), ""))
	answer, err := signals.Recv(patient(t))
	check(t, err)
	check(t, l.setRemote(webrtc.SDPTypeAnswer, answer.SDP))
	ch, err := l.awaitChannel(patient(t))
	check(t, err)
	go ch.read()
	worker := accept(t, listener)

	// quitArrives sends a marker after the quit, and looks at which comes first.
	quitArrives := func() bool {
		_ = worker.Send(patient(t), []byte("KEEP_ALIVE"), false) // It fails once the worker has seen the link end.
		worker.Quit()
		marker := signaling.Signal{Type: signaling.TypeAnswer, Peer: worker.Remote().ID, SDP: "marker"}
		check(t, worker.ch.link.signals.Send(patient(t), marker))
		for quit := false; ; quit = true {
			next, err := signals.Recv(patient(t))
			check(t, err)
			if next.Type != signaling.TypeQuit {
				return quit
			}
		}
	}
	if !quitArrives() {
		t.Error("a peer that is there was not told to quit")
	}
	ch.close()
	if quitArrives() {
		t.Error("the quit went to whoever has the name now")
	}
}
