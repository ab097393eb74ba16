package dashboard

import (
	"strconv"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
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
		held.set(holder{tab: strconv.Itoa(tab)}, client.Info{Verified: true})
	}
	held.set(holder{tab: "0"}, client.Info{Verified: true})
	held.set(holder{tab: "one more"}, client.Info{Verified: true})
	if len(held.workers) != 4096 || !held.workers[holder{tab: "0"}].Verified || held.workers[holder{tab: "1"}].Verified {
		t.Errorf("%d tabs are held, or the wrong one is forgotten", len(held.workers))
	}
}

func TestBrowserBoundsItsLogAndItsHistory(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "chromium")
	_, full, _ := startWorker(t)
	b := openTab(t, "http://"+full.address+"/")
	log := b.eval(`import("/lib/terminal.js").then(({ Terminal }) => {
		const log = new Terminal();
		log.write("dropped\n" + "kept\n".repeat(1998) + "x".repeat(2001));
		const lines = log.lines.map((line) => line.runs[0].text);
		return [lines.length, lines[0], lines.at(-2).length, lines.at(-1).length];
	})`)
	if log != "2000,kept,2000,1" {
		t.Errorf("the number of lines, the first line, and the lengths of the last two: %s", log)
	}
	history := b.eval(`import("/state/history.js").then(({ History }) => {
		const history = new History({}, () => {});
		for (let rev = 0; rev <= 1000; rev++) history.add({ rev, jobId: "job" + rev, progress: { event: "epoch_end" } });
		const curves = history.events.filter(({ jobId }) => history.epochs(jobId).length > 0);
		return [history.events.length, history.events[0].rev, curves.length, curves[0].rev];
	})`)
	if history != "1000,1,50,951" {
		t.Errorf("the number of events and the oldest, then the same of curves: %s", history)
	}
}
