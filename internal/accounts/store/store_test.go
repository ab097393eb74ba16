package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestStore(t *testing.T) {
	t.Parallel()
	testenv.EachDatabase(t, map[string]func(*testing.T, string){
		"limits": testLimits, "tokens": testTokens, "newer": testNewer, "migration": testMigration,
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, database string) *Store {
	t.Helper()
	s, err := Open(t.Context(), database)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func numbered(i int) api.User { return api.User{ID: fmt.Sprint(i), Username: fmt.Sprint("user", i)} }

func errorOf[T any](_ T, err error) error { return err }

// Each limit holds exactly, also against writers that race.
func testLimits(t *testing.T, database string) {
	s, ctx := open(t, database), t.Context()
	// The rest of the test shrinks these, as so many rows would take seconds to add.
	documented := limits{tokens: 1000, owned: 200, members: 10_000, requests: 1000, tools: 100, devices: 20}
	if s.limits != documented {
		t.Errorf("the limits are %+v", s.limits)
	}
	s.limits = limits{owned: 5, members: 4, requests: 3, tools: 3, devices: 3}
	for i := range 9 {
		must(t, s.AddUsers(ctx, Account{User: numbered(i)}))
	}
	public, err := s.AddRoom(ctx, api.Room{OwnerID: "8"})
	must(t, err)
	private, err := s.AddRoom(ctx, api.Room{OwnerID: "8", Private: true})
	must(t, err)
	for name, add := range map[string]func(i int) error{
		"rooms":    func(int) error { return errorOf(s.AddRoom(ctx, api.Room{OwnerID: "8"})) },
		"members":  func(i int) error { return errorOf(s.Join(ctx, numbered(i), public.ID)) },
		"requests": func(i int) error { return errorOf(s.Join(ctx, numbered(i), private.ID)) },
		"tools":    func(i int) error { return s.PutTool(ctx, public.ID, api.Tool{Name: fmt.Sprint(i)}) },
		"devices":  func(i int) error { return s.PutDevice(ctx, api.Device{UserID: "0", Token: fmt.Sprint(i)}) },
	} {
		var added atomic.Int32
		var writers sync.WaitGroup
		for i := range 8 {
			writers.Go(func() {
				if err := add(i); err == nil {
					added.Add(1)
				} else if !errors.Is(err, ErrLimit) {
					t.Errorf("%s: %v", name, err)
				}
			})
		}
		writers.Wait()
		if added.Load() != 3 {
			t.Errorf("%d %s were added, want 3", added.Load(), name)
		}
	}
}

func testTokens(t *testing.T, database string) {
	s, ctx := open(t, database), t.Context()
	s.limits.tokens = 2
	must(t, s.AddUsers(ctx, Account{User: numbered(1)}))
	session := Session{ID: "s", User: numbered(1), ExpiresAt: now() + 1e7}
	for i := range 3 {
		session.ExpiresAt++
		must(t, s.AddToken(ctx, fmt.Sprint(i), session, i > 0))
	}
	if _, err := s.Session(ctx, "0"); !errors.Is(err, ErrNotFound) {
		t.Errorf("the oldest token: %v", err)
	}
	if ended, err := s.EndSessions(ctx, "1", "s"); err != nil || len(ended) != 1 {
		t.Errorf("ended %v, %v", ended, err)
	}
	if err := s.AddToken(ctx, "late", session, true); !errors.Is(err, ErrNotFound) {
		t.Errorf("a renewal after the logout: %v", err)
	}
}

func testNewer(t *testing.T, database string) {
	s := open(t, database)
	must(t, s.AddUsers(t.Context(), Account{User: numbered(1)}))
	must(t, exec(t.Context(), s.db, `INSERT INTO goose_db_version (version_id, is_applied) VALUES (99, TRUE)`))
	if _, err := Open(t.Context(), database); err == nil || !strings.Contains(err.Error(), "version 99") {
		t.Errorf("opening a newer database: %v", err)
	}
	_, err := s.Account(t.Context(), "user1")
	must(t, err)
}

func TestVersion1Opens(t *testing.T) {
	t.Parallel()
	openSample(t, "relay-db-v1")
}

func TestVersion2Opens(t *testing.T) {
	t.Parallel()
	s := openSample(t, "relay-db-v2")
	if users, err := s.Users(t.Context()); err != nil || !users[0].Disabled {
		t.Errorf("want a disabled user, got %+v, %v", users, err)
	}
	if notices, err := s.TakeNotices(t.Context()); err != nil || len(notices) != 1 {
		t.Errorf("want one notice, got %+v, %v", notices, err)
	}
}

func openSample(t *testing.T, format string) *Store {
	t.Helper()
	dump, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "testdata", "formats", format, "accounts.sql"))
	must(t, err)
	path := filepath.Join(t.TempDir(), "accounts.db")
	db, err := openSQLite(path)
	must(t, err)
	must(t, errors.Join(exec(t.Context(), db, string(dump)), db.Close()))
	s := open(t, path)
	if page, err := s.Rooms(t.Context(), "1", Mine, "", 1, 0); err != nil || page.Total != 1 ||
		page.Rooms[0].Role != api.Owner {
		t.Errorf("got %+v, %v", page, err)
	}
	if info, err := os.Stat(path); err != nil || (info.Mode().Perm() != 0o600 && runtime.GOOS != "windows") {
		t.Errorf("the file's mode: %v, %v", info, err)
	}
	return s
}

func TestABadLocationIsNotQuoted(t *testing.T) {
	t.Parallel()
	for _, location := range []string{
		"mysql://u:hunter2@127.0.0.1/db",
		"postgres://u:hunter2%zz@127.0.0.1/db",
		"postgres://u:1/hunter2@127.0.0.1/db",
		"host=127.0.0.1 password='hunter2",
		"postgres:/u:hunter2@127.0.0.1/db",
		"server=127.0.0.1 password=hunter2",
		"postgres://u:hunter2@127.0.0.1/db?sslmode=sometimes",
	} {
		if _, err := Open(t.Context(), location); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}
