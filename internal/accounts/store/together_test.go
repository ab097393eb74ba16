package store

import (
	"sync"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestNodesMigrateAtOnce(t *testing.T) {
	t.Parallel()
	testenv.EachDatabase(t, map[string]func(*testing.T, string){"empty": testOpenTogether})
}

func testOpenTogether(t *testing.T, database string) {
	const nodes = 4
	var starting sync.WaitGroup
	for i := range nodes {
		starting.Go(func() {
			s, err := Open(t.Context(), database)
			if err != nil {
				t.Error(err)
				return
			}
			defer func() { _ = s.Close() }()
			if err := s.AddUsers(t.Context(), Account{User: numbered(i)}); err != nil {
				t.Error(err)
			}
		})
	}
	starting.Wait()
	if n, err := count(t.Context(), open(t, database).db, "users"); err != nil || n != nodes {
		t.Errorf("%d users, %v", n, err)
	}
}
