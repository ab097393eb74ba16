package gpu

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func poolOf(shares int, uuids ...string) *Pool {
	var cards []Card
	for _, uuid := range uuids {
		cards = append(cards, Card{UUID: uuid})
	}
	return NewPool(cards, shares)
}

func TestCardsFillEvenlyAndOthersProgramsAreAvoided(t *testing.T) {
	p := poolOf(2, "GPU-a", "GPU-b", "GPU-c")
	p.NoteUse(map[string]bool{"GPU-a": true}, time.Now())
	var order []int
	for range 7 {
		numbers, _ := p.NewRound().Choose(Wish{Count: 1})
		p.Take(numbers)
		order = append(order, numbers...)
	}
	if want := []int{1, 2, 1, 2, 0, 0}; !slices.Equal(order, want) {
		t.Errorf("got the cards %v, want %v", order, want)
	}
}

func TestOurOwnWaitingProcessIsNoStranger(t *testing.T) {
	p := poolOf(2, "GPU-a", "GPU-b")
	p.Take([]int{1})
	p.Take([]int{1})
	p.Release([]int{1}, time.Hour)
	p.Release([]int{1}, 0)
	p.NoteUse(map[string]bool{"GPU-b": true}, time.Now().Add(time.Second))
	if numbers, _ := p.NewRound().Choose(Wish{Count: 1, LikesWarm: true}); !slices.Equal(numbers, []int{1}) {
		t.Errorf("a video got %v, want the card on which sleap-nn waits", numbers)
	}
	p.Cool(0)
	p.NoteUse(map[string]bool{"GPU-b": true}, time.Now().Add(time.Second))
	if !p.Describe()[1].Foreign {
		t.Error("our process has gone, and the one on its card is still taken for ours")
	}
}

func TestWhatCanNeverBeMet(t *testing.T) {
	p := poolOf(1, "GPU-a", "GPU-b", "MIG-c", "MIG-d")
	p.SetProblems(map[string]string{"GPU-b": "too old"})
	for want, wish := range map[string]Wish{
		"no cuda:7":             {Count: 1, Numbers: []int{7}},
		"cuda:1: too old":       {Count: 1, Numbers: []int{1}, Trainer: true, Optional: true},
		"has 4 GPUs, not 5":     {Count: 5},
		"only one MIG instance": {Count: 3},
	} {
		if got := p.Refusal(wish); !strings.Contains(got, want) {
			t.Errorf("%+v: got %q, want %q", wish, got, want)
		}
	}
	if numbers, _ := p.NewRound().Choose(Wish{Count: 2}); !slices.Equal(numbers, []int{0, 1}) {
		t.Errorf("a program got %v, want both whole cards, whatever PyTorch can use", numbers)
	}
}

// The first in the queue starts once the jobs that it found have ended, however many small ones follow.
func TestNoJobIsStarved(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		shares := 1 + random.IntN(3)
		p := poolOf(shares, "GPU-a", "GPU-b", "GPU-c", "GPU-d")
		var running [][]int
		fill := func(round *Round) {
			for {
				numbers, waitsFor := round.Choose(Wish{Count: 1})
				if waitsFor != "" {
					return
				}
				p.Take(numbers)
				running = append(running, numbers)
			}
		}
		fill(p.NewRound())
		large := Wish{Count: 2 + random.IntN(3)}
		for ended := 0; ; ended++ {
			round := p.NewRound()
			if _, waitsFor := round.Choose(large); waitsFor == "" {
				break
			}
			if ended > 4*shares {
				t.Fatalf("seed %d: %+v still waits after %d jobs have ended", seed, large, ended)
			}
			fill(round)
			i := random.IntN(len(running))
			p.Release(running[i], 0)
			running = slices.Delete(running, i, i+1)
		}
	}
}
