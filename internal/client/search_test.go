package client_test

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// beforeADialTimesOut is less than a client would need if it waited for one silent worker.
const beforeADialTimesOut = 15 * time.Second

// addWorker starts another worker in the room, with this secret or none.
func addWorker(t *testing.T, r *roomtest.Room, name string, secret secrets.Secret) (stop func()) {
	opts := r.Worker
	opts.Name, opts.Secret, opts.Jobs.StateDir = name, secrets.Found{Secret: secret}, t.TempDir()
	return roomtest.Worker(t, opts)
}

// addSilent registers a worker that answers no offer.
func addSilent(t *testing.T, r *roomtest.Room, id string, properties map[string]any) {
	t.Helper()
	properties["protocol"] = room.Protocol
	registration := signaling.Registration{
		Room: "lab", Role: signaling.RoleWorker, PeerID: id, Metadata: signaling.Metadata{Properties: properties},
	}
	c, err := signaling.Dial(t.Context(), r.Client.Relay, registration)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
}

func wantVerified(t *testing.T, opts client.Options, name string) client.Info {
	t.Helper()
	began := time.Now()
	conn, err := client.Dial(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	_ = conn.Close()
	if !conn.Info.Verified || conn.Info.Worker.Name != name || time.Since(began) > beforeADialTimesOut {
		t.Fatalf("got %+v after %v, want %s", conn.Info, time.Since(began), name)
	}
	return conn.Info
}

func TestStrangersDoNotGetAClient(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	token := secrets.GenerateToken()
	r := roomtest.Start(t)
	r.StopWorker()
	r.Worker.Tokens.Full = token
	roomtest.Worker(t, r.Worker)
	r.Worker.Tokens.Full = secrets.Token{}
	listed, err := peer.Workers(t.Context(), r.Client.Relay, "lab")
	if err != nil {
		t.Fatal(err)
	}
	addWorker(t, r, "aaa", secrets.Secret{})
	addWorker(t, r, "aab", secrets.Generate())
	addSilent(t, r, "quiet", map[string]any{"worker_name": "a", room.PropertySleapNN: "9.9", "gpu_memory_mb": 1 << 20})
	for i := range 20 {
		addSilent(t, r, fmt.Sprint("copy", i), listed[0].Metadata.Properties)
	}

	for name, adjust := range map[string]func(*client.Options){
		"auto":     func(*client.Options) {},
		"require":  func(o *client.Options) { o.Verify = client.VerifyRequire },
		"off":      func(o *client.Options) { o.Verify = client.VerifyOff },
		"by name":  func(o *client.Options) { o.Worker = "gpu1" },
		"for jobs": func(o *client.Options) { o.PreferFree, o.PreferSleapNN = true, true },
		"token":    func(o *client.Options) { o.Token = token },
	} {
		t.Run(name, func(t *testing.T) {
			opts := r.Client
			adjust(&opts)
			wantVerified(t, opts, "gpu1")
		})
	}

	if workers, err := client.Workers(t.Context(), r.Client); err != nil || workers[0].ID != listed[0].ID {
		t.Errorf("the list starts with another than the real worker: %v", err)
	}

	var asked, skipped []string
	began := time.Now()
	_, err = client.RoomJobs(t.Context(), r.Client, func(o client.Options) (*client.Client, error) {
		asked = append(asked, o.Worker)
		return client.Connect(t.Context(), o)
	}, func(err error) { skipped = append(skipped, err.Error()) })
	if err != nil || !slices.Equal(asked, []string{"gpu1"}) || time.Since(began) > beforeADialTimesOut {
		t.Errorf("jobs: asked %v in %v: %v", asked, time.Since(began), err)
	}
	if len(skipped) != 6 || skipped[5] != "18 more workers were left out" {
		t.Errorf("jobs: skipped %q", skipped)
	}
}

func TestAWorkerThatAdvertisesNoProofKeepsItsRank(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	for i := range 10 {
		addSilent(t, r, fmt.Sprint("quiet", i), map[string]any{"worker_name": "early"})
	}
	released, err := peer.Listen(t.Context(), peer.ListenConfig{
		Relay: r.Client.Relay, Room: "lab", Name: "early", Network: r.Client.Network, Secret: r.Client.Secret.Secret,
	})
	if err != nil {
		t.Fatal(err)
	}
	<-released.Registered()
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for conn, err := released.Accept(t.Context()); err == nil; conn, err = released.Accept(t.Context()) {
			defer conn.Abort()
		}
	}()
	defer func() {
		_ = released.Close()
		<-ended
	}()

	named := r.Client
	named.Worker = "early"
	info := wantVerified(t, named, "early")
	addWorker(t, r, "aaa", r.Client.Secret.Secret)
	wantVerified(t, r.Client, "aaa")
	if again := wantVerified(t, info.Again(r.Client), "early"); again.Worker.ID != info.Worker.ID {
		t.Errorf("went from %s to %s", info.Worker.ID, again.Worker.ID)
	}
}

func TestWithNoVerifiedWorkerTheFirstDecides(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	opts := r.Client
	opts.Secret.Secret = secrets.Generate()
	addWorker(t, r, "open", secrets.Secret{})
	if _, err := client.Dial(t.Context(), opts); !errors.Is(err, handshake.ErrInvalid) {
		t.Fatalf("a mistyped secret led past gpu1: %v", err)
	}

	r.StopWorker()
	addWorker(t, r, "open2", secrets.Secret{})
	conn, err := client.Dial(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	_ = conn.Close()
	if conn.Info.Verified || conn.Info.Worker.Name != "open" {
		t.Errorf("got %+v", conn.Info)
	}

	opts.Verify = client.VerifyRequire
	_, err = client.Dial(t.Context(), opts)
	if !errors.Is(err, handshake.ErrUnverified) || strings.Contains(strings.Join(fault.HintsOf(err), " "), "verify-worker off") {
		t.Errorf("got %v, %q", err, fault.HintsOf(err))
	}
}

func TestAReconnectOutlastsANamesake(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	info := wantVerified(t, r.Client, "gpu1")
	r.StopWorker()
	impostor, log := r.Worker, new(testenv.Buffer)
	impostor.Secret.Secret, impostor.Jobs.StateDir = secrets.Generate(), t.TempDir()
	impostor.Logger = slog.New(slog.NewTextHandler(log, nil))
	roomtest.Worker(t, impostor)

	dialled := make(chan error)
	go func() {
		conn, err := client.Dial(t.Context(), info.Again(r.Client))
		if err == nil {
			_ = conn.Close()
		}
		dialled <- err
	}()
	testenv.Eventually(t, "the impostor's refusal", func() bool { return strings.Contains(log.String(), "not admitted") })
	roomtest.Worker(t, r.Worker)
	if err := <-dialled; err != nil {
		t.Fatal(err)
	}
}

func TestLargeListingsDoNotHideTheWorker(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	for i := range 60 {
		addSilent(t, r, fmt.Sprint("a", i), map[string]any{"worker_name": "gpu1", "filler": strings.Repeat("x", 15<<10)})
	}
	wantVerified(t, r.Client, "gpu1")
}
