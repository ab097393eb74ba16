package client

import (
	"fmt"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestWhoseJobsAreListed(t *testing.T) {
	secret := secrets.Found{Secret: secrets.Generate()}
	stranger := Listing{ID: "2", Name: "stranger", Native: true}
	ours := Listing{ID: "1", Name: "gpu1", Native: true, keyProofs: room.KeyProof(secret.Secret.Bytes(), "", "1", "gpu1")}
	for name, c := range map[string]struct {
		opts         Options
		own          Info
		workers      []Listing
		onlyVerified bool
	}{
		"beside a verified worker":   {Options{}, Info{Verified: true}, []Listing{stranger}, true},
		"beside a proof of our key":  {Options{}, Info{}, []Listing{ours, stranger}, true},
		"among unverified workers":   {Options{}, Info{}, []Listing{stranger}, false},
		"when that is required":      {Options{Verify: VerifyRequire}, Info{}, []Listing{stranger}, true},
		"with verification off":      {Options{Verify: VerifyOff}, Info{Verified: true}, []Listing{ours, stranger}, true},
		"in a room of Python's tool": {Options{PythonWorkers: true}, Info{Verified: true}, []Listing{ours, stranger}, true},
	} {
		c.opts.Secret = secret
		if _, terms := c.opts.Others(c.own, c.workers); terms.MustVerify() != c.onlyVerified {
			t.Errorf("%s: want only verified workers: %t", name, c.onlyVerified)
		}
	}
}

func TestALiveListFollowsAFewNativeWorkers(t *testing.T) {
	own := Listing{Name: "own", Native: true}
	workers := []Listing{own, {Name: "python"}, {Name: "0", Native: true}}
	for i := range 2 * MaxOtherWorkers {
		workers = append(workers, Listing{Name: fmt.Sprint(i), Native: true})
	}
	others, _ := Options{}.Others(Info{Worker: own}, workers)
	if len(others) != MaxOtherWorkers || others[0].Name != "0" || others[1].Name != "1" {
		t.Errorf("got %v, want each of the first %d numbers once", others, MaxOtherWorkers)
	}
	if others, _ := (Options{Token: secrets.GenerateToken()}).Others(Info{Worker: own}, workers); len(others) > 0 {
		t.Errorf("a room token leads to %v", others)
	}
}
