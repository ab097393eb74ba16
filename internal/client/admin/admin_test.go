package admin_test

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/admin"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/server"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// lab is a room whose client is a holder of the secret with a state folder.
type lab struct {
	*roomtest.Room
	t *testing.T
}

func newLab(t *testing.T, adjust ...func(*worker.Options)) lab {
	r := roomtest.Start(t, adjust...)
	r.Client.StateDir = t.TempDir()
	return lab{r, t}
}

func (l lab) as(grant people.Grant) func(*client.Options) {
	return func(o *client.Options) {
		o.Token = l.Worker.Secret.Secret.PersonalKey(grant.Encode())
		o.Secret = secrets.Found{}
	}
}

func (l lab) roster() *admin.Roster {
	roster, err := admin.OpenRoster(l.Client, l.t.Errorf)
	must(l.t, err)
	return roster
}

func (l lab) wantRefusal(grant people.Grant, words string) {
	l.t.Helper()
	opts := l.Client
	l.as(grant)(&opts)
	conn, err := client.Dial(l.t.Context(), opts)
	if err == nil {
		_ = conn.Close()
	}
	if fault.KindOf(err) != fault.Refused || !strings.Contains(err.Error(), words) {
		l.t.Errorf("got %v, want a refusal with %q", err, words)
	}
}

func (l lab) wantEnd(c *client.Client, words string) {
	l.t.Helper()
	var err error
	testenv.Eventually(l.t, "the session to end", func() bool {
		err = c.Call(l.t.Context(), room.TypePing, nil, nil)
		return err != nil
	})
	if fault.KindOf(err) != fault.Refused || !strings.Contains(err.Error(), words) {
		l.t.Errorf("the session ended with %v, want a refusal with %q", err, words)
	}
}

func (l lab) audit(q room.AuditRequest) []admin.Entry {
	l.t.Helper()
	audit, err := admin.ReadAudit(l.t.Context(), l.Client, q)
	must(l.t, err)
	return audit.Entries
}

func grantFor(name string) people.Grant { return people.NewGrant(name, false, time.Now(), 0) }

func TestARevocationEndsSessionsAndPorts(t *testing.T) {
	t.Parallel()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer func() { _ = listener.Close() }()
	port, err := room.ParsePort(listener.Addr().String())
	must(t, err)
	l := newLab(t, func(o *worker.Options) { o.Ports = []room.Port{port} })
	leaver, stayer := l.Connect(t, l.as(grantFor("user1"))), l.Connect(t, l.as(grantFor("user2")))
	link, err := leaver.Link(t.Context())
	must(t, err)
	stream, err := link.OpenStream(t.Context(), room.StreamPort, port)
	must(t, err)
	defer stream.Abort()
	must(t, room.ReadReply(stream, nil))
	forwarded, err := listener.Accept()
	must(t, err)
	defer func() { _ = forwarded.Close() }()
	stayerLink, err := stayer.Link(t.Context())
	must(t, err)

	round, err := l.roster().Revoke(t.Context(), "user1")
	if err != nil || len(round.Answers) != 1 || len(round.Misses) != 0 {
		t.Fatalf("got %+v, %v; want one worker reached", round, err)
	}
	must(t, forwarded.SetReadDeadline(time.Now().Add(time.Minute)))
	if _, err := io.ReadAll(forwarded); os.IsTimeout(err) {
		t.Error("the forwarded connection is still open")
	}
	l.wantEnd(leaver, "revoked")
	if err := stayerLink.Call(t.Context(), room.TypePing, nil, nil); err != nil {
		t.Errorf("another person's connection ended: %v", err)
	}
	entries := l.audit(room.AuditRequest{Actions: []string{room.AuditPort}})
	if len(entries) != 1 || entries[0].Name != "user1" || !entries[0].Proven || entries[0].Target != port.String() {
		t.Errorf("the audit has %+v, want the port of user1", entries)
	}
}

func TestExpiryEndsAnOpenSession(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	l := newLab(t)
	// A slow machine may miss the key's life, and then gets a longer one.
	for life := 2 * time.Second; ; life *= 2 {
		opts := l.Client
		l.as(people.NewGrant("user1", false, time.Now(), life))(&opts)
		c, err := client.Connect(t.Context(), opts)
		if fault.KindOf(err) == fault.Refused && life < time.Minute {
			continue
		}
		must(t, err)
		defer c.Close()
		l.wantEnd(c, "expired")
		return
	}
}

func TestAKeyFromAClockThatIsAheadIsRevokedToo(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	early := people.NewGrant("user1", false, time.Now().Add(time.Hour), 0)
	l.Connect(t, l.as(early)).Close()
	roster := l.roster()
	_, err := roster.Revoke(t.Context(), "user1")
	must(t, err)
	l.wantRefusal(early, "revoked")

	again, err := roster.Invite("user1", false, 0)
	must(t, err)
	must(t, l.Connect(t, l.as(again)).Call(t.Context(), room.TypePing, nil, nil))
}

func TestOnlyTheSecretMayRevokeOrAudit(t *testing.T) {
	t.Parallel()
	token := secrets.GenerateToken()
	l := newLab(t, func(o *worker.Options) { o.Tokens.Full = token })
	revocation := people.Revocation{Name: "user2", At: time.Now().Add(time.Hour).UnixMilli()}
	for name, key := range map[string]func(*client.Options){
		"a personal key": l.as(grantFor("user1")),
		"a token":        func(o *client.Options) { o.Token = token },
	} {
		c := l.Connect(t, key)
		for frameType, request := range map[string]any{
			room.TypePeople: room.PeopleRequest{Entries: people.Entries{Revoked: []people.Revocation{revocation}}},
			room.TypeAudit:  room.AuditRequest{},
		} {
			if err := c.Call(t.Context(), frameType, request, nil); !room.HasCode(err, room.CodeNotAllowed) {
				t.Errorf("%s with %s got %v, want a refusal", frameType, name, err)
			}
		}
	}
	must(t, l.Connect(t, l.as(grantFor("user2"))).Call(t.Context(), room.TypePing, nil, nil))
}

func TestAListThatCannotBeReadRefusesEveryPersonalKey(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	_, err := l.roster().Revoke(t.Context(), "user1")
	must(t, err)
	l.StopWorker()
	files, _ := filepath.Glob(filepath.Join(l.Worker.StateDir, "people", "*", "revoked-*"))
	if len(files) != 1 {
		t.Fatalf("the worker has stored %q, want one revocation", files)
	}
	must(t, os.WriteFile(files[0], []byte(`{"version":1,"revo`), 0o600))
	stop := roomtest.Worker(t, l.Worker)
	l.wantRefusal(grantFor("user2"), "cannot read its list")

	// Whoever still has the entry mends the list for good, by a connection.
	owner := l.Connect(t)
	must(t, owner.Call(t.Context(), room.TypePing, nil, nil))
	owner.Close()
	stop()
	roomtest.Worker(t, l.Worker)
	must(t, l.Connect(t, l.as(grantFor("user2"))).Call(t.Context(), room.TypePing, nil, nil))
	l.wantRefusal(people.NewGrant("user1", false, time.Now().Add(-time.Hour), 0), "revoked")
}

func TestWorkersReadRevocationsFromTheSecretsFolder(t *testing.T) {
	shared := t.TempDir()
	t.Setenv("SLEAP_SECRET_PATH", shared)
	l := newLab(t, func(o *worker.Options) { o.Secret.Source = filepath.Join(shared, "lab") })
	l.Client.Secret = l.Worker.Secret
	leaver := l.Connect(t, l.as(grantFor("user1")))

	l.Client.Room = "elsewhere"
	round, err := l.roster().Revoke(t.Context(), "user1")
	if err != nil || len(round.Answers) != 0 {
		t.Fatalf("got %+v, %v; want no worker reached", round, err)
	}
	l.wantEnd(leaver, "revoked")
}

func TestAPersonalKeyFindsItsWorkerAmongStrangers(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	stranger := l.Worker
	stranger.Name = "aaa"
	stranger.Secret = secrets.Found{Secret: secrets.Generate()}
	roomtest.Worker(t, stranger)
	grant := grantFor("user1")
	opts := l.Client
	l.as(grant)(&opts)
	if workers, err := client.Workers(t.Context(), opts); err != nil || len(workers) != 2 || workers[0].Name != "gpu1" {
		t.Errorf("got %+v, %v; want gpu1 first, by its proof", workers, err)
	}
	if info := l.Connect(t, l.as(grant)).Info(); info.Worker.Name != "gpu1" || !info.Verified {
		t.Errorf("reached %+v, want gpu1, verified", info)
	}
}

func TestNeitherListNorAuditNorKeyIsServed(t *testing.T) {
	t.Parallel()
	l := newLab(t, func(o *worker.Options) { o.StateDir = filepath.Join(o.Files.Mounts[0].Path, "state") })
	_, err := l.roster().Revoke(t.Context(), "user1")
	must(t, err)
	key := l.Worker.Secret.Secret.PersonalKey(grantFor("user3").Encode())
	line, err := invite.Invitation{Relay: l.Client.Relay.URL, Room: "lab", Personal: key}.Reveal()
	must(t, err)
	must(t, os.WriteFile(filepath.Join(l.Dir, "mail.txt"), []byte(line), 0o600))
	paths, _ := filepath.Glob(filepath.Join(l.Dir, "state", "*", "*", "*.json*"))
	if len(paths) != 2 {
		t.Fatalf("found %q, want a revocation and an audit file", paths)
	}
	c := l.Connect(t, l.as(grantFor("user2")))
	for _, path := range append(paths, "mail.txt") {
		if err := c.Call(t.Context(), room.TypeFileRead, room.PathRequest{Path: path}, nil); !room.HasCode(err, room.CodeNotAllowed) {
			t.Errorf("reading %s got %v, want a refusal", path, err)
		}
	}
	for _, path := range append(paths, "state") {
		if _, err := c.Remove(t.Context(), room.FileRemove{Path: path, Recursive: true}); !room.HasCode(err, room.CodeNotAllowed) {
			t.Errorf("removing %s got %v, want a refusal", path, err)
		}
	}
}

func TestTheAuditHasEachFileOfATransferOnce(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	folder := filepath.Join(t.TempDir(), "many")
	must(t, os.Mkdir(folder, 0o700))
	var want []string
	for _, name := range strings.Split("abcdefghijklmnopqrstuvwxyz", "") {
		size := 10
		if name == "z" {
			size = 20 << 20
		}
		must(t, os.WriteFile(filepath.Join(folder, name), []byte(strings.Repeat(name, size)), 0o600))
		want = append(want, name)
	}
	c := l.Connect(t, l.as(grantFor("user1")))
	_, err := transfer.Put(t.Context(), c, folder, "many", transfer.Options{})
	must(t, err)
	_, err = transfer.Get(t.Context(), c, "many", filepath.Join(t.TempDir(), "back"), transfer.Options{})
	must(t, err)
	for _, action := range []string{room.AuditPut, room.AuditGet} {
		var got []string
		for _, entry := range l.audit(room.AuditRequest{Name: "user1", Actions: []string{action}}) {
			got = append(got, filepath.Base(entry.Target)+entry.Error)
		}
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("%s: the audit has %q, want %q", action, got, want)
		}
	}
}

func TestAWorkerThatWasAwayGetsTheRevocationFromAnother(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	leaver := grantFor("user1")
	_, err := l.roster().Revoke(t.Context(), "user1")
	must(t, err)
	l.StopWorker()
	away := l.Worker
	away.Name = "gpu2"
	away.StateDir = t.TempDir()
	roomtest.Worker(t, away)
	session := l.Connect(t, l.as(leaver))

	roomtest.Worker(t, l.Worker) // It looks round at its start, which spares the test a wait.
	l.wantEnd(session, "worker gpu2 refused the personal key of user1: it has been revoked")
}

func TestTheAuditProvesNoNameOfAStrangerOrThePythonTool(t *testing.T) {
	t.Parallel()
	l := newLab(t, func(o *worker.Options) { o.Foreign = new(server.Server).Serve })
	dial := peer.DialConfig{Relay: l.Client.Relay, Room: "lab", Network: l.Client.Network}
	dial.Token = secrets.Generate().PersonalKey(grantFor("user1").Encode())
	if _, err := peer.Dial(t.Context(), dial); err == nil {
		t.Fatal("a key of another secret got in")
	}
	dial.Token = secrets.Token{}
	dial.Secret = l.Worker.Secret.Secret
	python, err := peer.Dial(t.Context(), dial)
	must(t, err)
	defer python.Abort()
	must(t, python.Send(t.Context(), []byte(wire.VerbGetMounts), true))

	testenv.Eventually(t, "both in the audit", func() bool {
		entries := l.audit(room.AuditRequest{Text: "127."})
		refused := slices.ContainsFunc(entries, func(e admin.Entry) bool {
			return e.Action == room.AuditRefuse && e.Name == "user1" && !e.Proven && e.Error == "invalid"
		})
		return refused && slices.ContainsFunc(entries, func(e admin.Entry) bool {
			return e.Action == room.AuditAdmit && e.Via == "Python tool" && e.Key == room.KeySecret && !e.Proven
		})
	})
}
