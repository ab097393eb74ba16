package worker

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

func TestMain(m *testing.M) {
	runner.Main()
	goleak.VerifyTestMain(m)
}

func bareWorker(t testing.TB, allow ...string) *Worker {
	t.Helper()
	w, err := New(Config{
		Room: "lab", Name: "gpu1",
		Files: FilesConfig{Mounts: []room.Mount{{Label: "data", Path: t.TempDir()}}},
		Jobs:  JobsConfig{StateDir: t.TempDir(), Allow: allow, SleapNN: "no-such-sleap-nn"},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(w.Close)
	return w
}

// Serve serves the holder of a token.
func (w *Worker) Serve(ctx context.Context, conn room.Conn, role room.Role) {
	w.ServeCaller(ctx, conn, Caller{Role: role, Key: room.KeyToken})
}

// rawPeer speaks frames as text, as a program written against the protocol would.
type rawPeer struct {
	t    testing.TB
	conn room.Conn
}

type rawFrame map[string]any

func joinRaw(t testing.TB, w *Worker, role room.Role) rawPeer {
	near, far := room.Pipe()
	var served sync.WaitGroup
	served.Go(func() { w.Serve(context.Background(), far, role) })
	t.Cleanup(func() {
		_ = near.Close()
		served.Wait()
	})
	return rawPeer{t, near}
}

func (p rawPeer) send(format string, args ...any) {
	p.t.Helper()
	if err := p.conn.Send(p.t.Context(), fmt.Appendf(nil, format, args...), true); err != nil {
		p.t.Fatal(err)
	}
}

func (p rawPeer) next() (frame rawFrame) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.t.Context(), testenv.Patience)
	defer cancel()
	data, _, err := p.conn.Recv(ctx)
	if err == nil {
		err = json.Unmarshal(data, &frame)
	}
	if err != nil {
		p.t.Fatal(err)
	}
	return frame
}

func (p rawPeer) ask(format string, args ...any) rawFrame {
	p.t.Helper()
	p.send(format, args...)
	return p.next()
}

func quietPeer(t testing.TB, w *Worker, role room.Role) rawPeer {
	p := joinRaw(t, w, role)
	p.ask(`{"type":"hello","quiet":true}`)
	return p
}

func emitText(t testing.TB, w *Worker, text string) int64 {
	rev, err := w.events.Append(room.OutputEvent("job", room.NewOutput(room.Stdout, 0, []byte(text))))
	if err != nil {
		t.Error(err)
	}
	return rev
}

// Adding a request to this list is the only way to open it to read-only peers.
var readRequests = []string{
	"review", "review-timeline", "review-poses", "review-pictures",
	"ping", "list", "stat", "file-read", "file-hash", "file-get", "job-list", "job-get", "job-output", "job-metrics", "labels",
	"job-settings", "job-spec", "status", "folder-sizes",
}

func TestReadOnlyPeersAreRefusedEveryOtherRequest(t *testing.T) {
	w := bareWorker(t)
	w.requests["added-later"] = request{serve: ping}
	reader, writer := quietPeer(t, w, room.ReadOnly), quietPeer(t, w, room.ReadWrite)
	for name := range w.requests {
		refused := reader.ask(`{"type":%q,"id":1}`, name)["error"] == "read-only"
		if refused == slices.Contains(readRequests, name) {
			t.Errorf("%s: refused is %v", name, refused)
		}
		if writer.ask(`{"type":%q,"id":1}`, name)["error"] == "read-only" {
			t.Errorf("%s is refused to a full peer", name)
		}
	}
	if err := reader.conn.Send(t.Context(), make([]byte, 100), false); err != nil {
		t.Fatal(err)
	}
	if reply := reader.next(); reply["error"] != "read-only" {
		t.Errorf("a binary frame got %v", reply)
	}
}

func TestWelcomeComesFirstEvenWithoutHello(t *testing.T) {
	p := joinRaw(t, bareWorker(t), room.ReadOnly)
	welcome := p.ask(`{"type":"ping","id":"a"}`)
	if welcome["type"] != "welcome" || welcome["room"] != "lab" || welcome["role"] != "read-only" || welcome["gap"] != false {
		t.Fatalf("got %v", welcome)
	}
	if reply := p.next(); reply["id"] != "a" {
		t.Fatalf("got %v", reply)
	}
}

func TestBadFramesAreAnsweredAndNotFatal(t *testing.T) {
	p := quietPeer(t, bareWorker(t), room.ReadWrite)
	for frame, want := range map[string]any{
		`{"type":"teleport"}`: "unknown-type", `nonsense`: "bad-request", `{"type":"hello","name":5}`: "bad-request",
		strings.Repeat("[", 20000): "bad-request", `{"type":"ping","later":{}}`: nil,
	} {
		if got := p.ask("%s", frame)["error"]; got != want {
			t.Errorf("%.30s: got %v, want %v", frame, got, want)
		}
	}
}

func TestARepeatedRequestTakesEffectOnce(t *testing.T) {
	w := bareWorker(t)
	var count atomic.Int64
	w.requests["count"] = request{serve: func(context.Context, call) (any, error) { return rawFrame{"n": count.Add(1)}, nil }}
	for _, step := range []struct {
		client, frame string
		want          float64
	}{
		{"a", `{"type":"count","id":1}`, 1},
		{"a", `{"id": 1, "type": "count"}`, 1},
		{"b", `{"type":"count","id":1}`, 2},
		{"a", `{"type":"count","id":1,"other":true}`, 3},
		{"a", `{"type":"count"}`, 4},
		{"a", `{"type":"count"}`, 5},
	} {
		p := joinRaw(t, w, room.ReadWrite)
		p.ask(`{"type":"hello","quiet":true,"client":%q}`, step.client)
		if got := p.ask("%s", step.frame)["n"]; got != step.want {
			t.Fatalf("%+v: got %v", step, got)
		}
	}
}

func TestReplayJoinsLiveEventsWithNoGapOrRepeat(t *testing.T) {
	w := bareWorker(t)
	lastSeen := emitText(t, w, "seen")
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for range 2000 {
			emitText(t, w, "x")
		}
		emitText(t, w, "end")
	})
	for ended := false; !ended; {
		p := joinRaw(t, w, room.ReadOnly)
		if welcome := p.ask(`{"type":"hello","lastSeenRev":%d}`, lastSeen); welcome["gap"] != false {
			t.Fatalf("got %v", welcome)
		}
		for i := 0; i < 150 && !ended; i++ {
			e := p.next()
			lastSeen++
			if e["rev"] != float64(lastSeen) {
				t.Fatalf("got %v, want rev %d", e, lastSeen)
			}
			ended = e["text"] == "end"
		}
		_ = p.conn.Close()
	}
}

func TestAFrozenPeerHoldsUpNobodyAndIsToldOfTheGap(t *testing.T) {
	w := bareWorker(t)
	frozen := joinRaw(t, w, room.ReadOnly)
	frozen.ask(`{"type":"hello"}`)
	for range room.LogEvents + 10 {
		emitText(t, w, "x")
	}
	if reply := quietPeer(t, w, room.ReadOnly).ask(`{"type":"ping"}`); reply["type"] != "reply" {
		t.Fatalf("got %v", reply)
	}
	frame := frozen.next()
	if frame["type"] != "welcome" { // One event may have been on its way.
		frame = frozen.next()
	}
	if frame["gap"] != true {
		t.Fatalf("got %v", frame)
	}
}

func TestPresence(t *testing.T) {
	w := bareWorker(t)
	watcher := joinRaw(t, w, room.ReadOnly)
	watcher.ask(`{"type":"hello","name":"user1","colour":"#00ff00"}`)
	quietPeer(t, w, room.ReadWrite)
	other := joinRaw(t, w, room.ReadWrite)
	other.ask(`{"type":"hello","name":"\u001b%s","colour":"red;x"}`, strings.Repeat("n", 100))
	peers := watcher.next()["peers"].([]any)
	joined := peers[1].(map[string]any)
	if len(peers) != 2 || joined["name"] != `\x1b`+strings.Repeat("n", 60) || joined["colour"] != nil {
		t.Fatalf("got %v", peers)
	}
	_ = other.conn.Close()
	if peers := watcher.next()["peers"].([]any); len(peers) != 1 {
		t.Fatalf("got %v", peers)
	}
}

func TestGuestsLeavePlacesForTheOwner(t *testing.T) {
	w := bareWorker(t)
	for range 384 {
		quietPeer(t, w, room.ReadOnly)
	}
	if frame := joinRaw(t, w, room.ReadOnly).next(); frame["error"] != "busy" {
		t.Fatalf("one guest too many got %v", frame)
	}
	for range 512 - 384 {
		quietPeer(t, w, room.ReadWrite)
	}
	if taken := w.sessions.Load(); taken != 512 {
		t.Fatalf("%d places are taken", taken)
	}
	if frame := joinRaw(t, w, room.ReadWrite).next(); frame["error"] != "busy" {
		t.Fatalf("one peer too many got %v", frame)
	}
}

func TestSilentPeersCountAndAreDroppedInTheEnd(t *testing.T) {
	w := bareWorker(t)
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var waiting sync.WaitGroup
		for i := range 513 {
			near, far := room.Pipe()
			waiting.Go(func() { w.firstText(t.Context(), far, Caller{Role: room.ReadWrite}) })
			synctest.Wait()
			if i == 512 {
				if frame := (rawPeer{t, near}).next(); frame["error"] != "busy" {
					t.Errorf("got %v", frame)
				}
			}
		}
		synctest.Wait()
		if w.sessions.Load() != 512 {
			t.Errorf("%d peers are counted", w.sessions.Load())
		}
		waiting.Wait()
		if time.Since(start) != time.Hour || w.sessions.Load() != 0 {
			t.Errorf("after %v, %d peers are counted", time.Since(start), w.sessions.Load())
		}
	})
}

func TestOnePeersRequestsAreServedAFewAtATime(t *testing.T) {
	w := bareWorker(t)
	synctest.Test(t, func(t *testing.T) {
		var serving atomic.Int64
		w.requests["hold"] = request{read: true, serve: func(ctx context.Context, _ call) (any, error) {
			serving.Add(1)
			<-ctx.Done()
			return nil, nil
		}}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		near, far := room.Pipe()
		go w.Serve(ctx, far, room.ReadOnly)
		p := rawPeer{t, near}
		p.ask(`{"type":"hello","quiet":true}`)
		for range 65 {
			p.send(`{"type":"hold"}`)
		}
		synctest.Wait()
		if serving.Load() != 64 {
			t.Errorf("%d requests are being served", serving.Load())
		}
	})
}

func TestOnlyTheLatestRepliesAreRemembered(t *testing.T) {
	cache := bareWorker(t).replies
	takesEffect := func(key int) (served bool) {
		_, _ = cache.once(t.Context(), fmt.Sprint(key), func(context.Context) (any, error) {
			served = true
			return nil, nil
		})
		return served
	}
	for key := range 4097 {
		takesEffect(key)
	}
	if takesEffect(1) {
		t.Error("the oldest of 4096 requests took effect again")
	}
	if !takesEffect(0) {
		t.Error("a 4097th is remembered")
	}
}

func FuzzFrames(f *testing.F) {
	w := bareWorker(f)
	for name := range w.requests {
		f.Add(fmt.Appendf(nil, `{"type":%q,"id":1,"path":"a","offset":-1,"jobId":"x","kind":"train","train":{"configs":[{}]}}`, name),
			true)
	}
	f.Add([]byte(`{"type":"hello","lastSeenRev":-1}`), true)
	f.Add([]byte("\x00\x00\x00\x01binary"), false)
	f.Fuzz(func(t *testing.T, frame []byte, text bool) {
		near, far := room.Pipe()
		var served sync.WaitGroup
		defer served.Wait()
		served.Go(func() { w.Serve(t.Context(), far, room.ReadWrite) })
		link := room.NewLink(near, room.Handlers{})
		defer func() { _ = link.Close() }()
		if err := near.Send(t.Context(), frame, text); err != nil {
			t.Fatal(err)
		}
		if err := link.Call(t.Context(), room.TypePing, nil, nil); err != nil {
			t.Fatalf("the session did not survive %q: %v", frame, err)
		}
	})
}
