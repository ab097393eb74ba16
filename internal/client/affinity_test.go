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
	for i, got := range sortByAffinity(worstFirst, answers) {
		if got.ID != want[i].ID {
			t.Errorf("want %q in place %d, got %q", want[i].ID, i+1, got.ID)
		}
	}
}
