package worker

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestPeopleLeavePlacesForTheSecret(t *testing.T) {
	w := bareWorker(t)
	gone, _ := room.Pipe()
	_ = gone.Close()
	person := Caller{Role: room.ReadWrite, Key: room.KeyPersonal}
	taken := 0
	for w.takePlace(t.Context(), gone, person) {
		taken++
	}
	if taken != 480 {
		t.Errorf("personal keys took %d places, want 480", taken)
	}
	if !w.takePlace(t.Context(), gone, Caller{Role: room.ReadWrite, Key: room.KeySecret}) {
		t.Error("the secret found no place")
	}
}

func TestAFullBudgetKeepsNoRevocationOutAndNoRevokedSessionIn(t *testing.T) {
	w := bareWorker(t)
	w.people = somePeople(t)
	join := func(ctx context.Context, key room.KeyKind) (rawPeer, *sync.WaitGroup) {
		near, far := room.Pipe()
		var served sync.WaitGroup
		served.Go(func() { w.ServeCaller(ctx, far, Caller{Role: room.ReadWrite, Key: key}) })
		t.Cleanup(func() {
			_ = near.Close()
			served.Wait()
		})
		p := rawPeer{t, near}
		p.ask(`{"type":"hello","quiet":true}`)
		return p, &served
	}
	if !w.budget.requests.all.TryAcquire(requestMemory.all) {
		t.Fatal("the budget is in use")
	}
	visit, end := context.WithCancel(t.Context())
	defer end()
	leaver, leaverServed := join(visit, room.KeyPersonal)
	leaver.send(`{"type":"ping","id":1}`)

	owner, _ := join(t.Context(), room.KeySecret)
	reply := owner.ask(`{"type":"people","id":1,"revoked":[{"name":"user1","at":5}]}`)
	if !w.people.revoked("user1", 5) {
		t.Errorf("the revocation is not in force: %v", reply)
	}
	end()
	leaverServed.Wait()
}

func somePeople(t *testing.T) *peopleService {
	cfg := Config{StateDir: t.TempDir(), Logger: slog.New(slog.DiscardHandler)}
	cfg.access.secret = secrets.Found{Secret: secrets.Generate()}
	return openPeople(cfg, &auditService{})
}

func TestAVisitOutlastsAnUnreadableListByAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, grant := somePeople(t), people.NewGrant("user1", false, time.Now(), 0)
		ended := false
		v := &visit{grant: grant, end: func() { ended = true }}
		if err := os.MkdirAll(filepath.Join(p.list.Folders()[0], "revoked-0.json"), 0o700); err != nil {
			t.Fatal(err)
		}
		if p.grantCheck()(grant.Encode()) == nil {
			t.Error("a new connection was admitted")
		}
		time.Sleep(59 * time.Second)
		p.load()
		p.check(v)
		if ended {
			t.Error("an open connection ended within a minute")
		}
		time.Sleep(time.Second)
		p.check(v)
		if !ended {
			t.Error("an open connection lasted more than a minute")
		}
	})
}

func TestADifferenceThatLastsMakesNoNoise(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		tries := map[string]int{}
		s := spreader{log: slog.New(slog.NewTextHandler(&log, nil)), tell: func(id string) error {
			tries[id]++
			if id == "walled" {
				return errors.New("no path")
			}
			return nil
		}}
		hour, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		repeat(hour, spreadEvery, func() { s.settle(hour, []difference{{"wiser", "b", "a"}, {"walled", "", "a"}}) })
		if lines := strings.Count(log.String(), "\n"); tries["wiser"] != 1 || tries["walled"] != 11 || lines != 1 {
			t.Errorf("in an hour: the tries %v and %d log lines; want 1 and 11 tries, and one line", tries, lines)
		}
		s.settle(t.Context(), []difference{{"wiser", "b", "c"}})
		if tries["wiser"] != 2 {
			t.Error("a new revocation was not passed on at once")
		}
	})
}
