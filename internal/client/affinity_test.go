package client

import (
	"slices"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTheOrderOfWorkersByWhatTheyHave(t *testing.T) {
	best := []struct {
		Listing
		answer *Affinity
	}{
		{Listing{ID: "latest batch", Status: "busy"}, &Affinity{EarlierBatch: 2}},
		{Listing{ID: "older batch"}, &Affinity{EarlierBatch: 1, Held: 5e9}},
		{Listing{ID: "large videos", Status: "busy"}, &Affinity{Held: 1e9}},
		{Listing{ID: "free, with the labels"}, &Affinity{Held: 10}},
		{Listing{ID: "free"}, &Affinity{}},
		{Listing{ID: "busy, with the labels", Status: "busy"}, &Affinity{Held: 1e9 - 1}},
		{Listing{ID: "not asked, or silent"}, nil},
		{Listing{ID: "lacks the model"}, &Affinity{Missing: 1, EarlierBatch: 3}},
		{Listing{ID: "no trainer", SleapNN: room.NoSleapNN}, &Affinity{EarlierBatch: 4}},
	}
	var want []Listing
	answers := map[string]Affinity{}
	for _, w := range best {
		want = append(want, w.Listing)
		if w.answer != nil {
			answers[w.ID] = *w.answer
		}
	}
	worstFirst := slices.Clone(want)
	slices.Reverse(worstFirst)
	for i, got := range sortByAffinity(worstFirst, Needs{}, answers) {
		if got.ID != want[i].ID {
			t.Errorf("want %q in place %d, got %q", want[i].ID, i+1, got.ID)
		}
	}
}

func TestAJobGoesWhereItsGPUsAre(t *testing.T) {
	workers := []Listing{
		{ID: "desk"},
		{ID: "one card", Status: "busy", gpus: 1},
		{ID: "four cards", Status: "busy", Queued: 1, gpus: 4},
		{ID: "cluster", Status: "busy", Queued: 2, slurm: true},
	}
	for _, c := range []struct {
		needs Needs
		// want is the choice by the listings, and again that for a batch which the desk has had.
		want, again string
	}{
		{Needs{}, "desk", "desk"},
		{Needs{GPUs: 1, Optional: true}, "one card", "desk"},
		{Needs{GPUs: 1}, "one card", "one card"},
		{Needs{GPUs: 2}, "four cards", "four cards"},
		{Needs{GPUs: 8}, "cluster", "cluster"},
		{Needs{Slurm: true}, "cluster", "cluster"},
	} {
		fit, err := Options{PreferFree: true, Needs: c.needs}.candidates(workers)
		if err != nil || fit[0].ID != c.want {
			t.Errorf("%+v: got %v, %v; want %q first", c.needs, fit, err, c.want)
		}
		answers := map[string]Affinity{"desk": {EarlierBatch: 1}, "one card": {}, "four cards": {}, "cluster": {}}
		if got := sortByAffinity(fit, c.needs, answers)[0].ID; got != c.again {
			t.Errorf("%+v: the batch went to %q, want %q", c.needs, got, c.again)
		}
	}
}
