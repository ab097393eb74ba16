package gpu

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Wish is what a job asks of the cards. The zero value asks for none.
type Wish struct {
	// Count cards are wanted. Numbers, if set, says which.
	Count   int
	Numbers []int
	// Trainer says that the cards are for sleap-nn, so its PyTorch must be able to use them.
	Trainer bool
	// Optional says that the job runs on the CPU if the machine has no card for it.
	Optional bool
	// LikesWarm says that the job can use a process which an earlier one left on a card.
	LikesWarm bool
}

// Pool knows which cards are taken. Cards go by their numbers, which count from 0. It is not safe for concurrent use.
type Pool struct {
	cards  []pooled
	shares int
}

type pooled struct {
	Card
	jobs    int
	problem string
	foreign bool
	// Until warmUntil a process of ours may wait on the card.
	warmUntil time.Time
	// changed is when a job last took or left it.
	changed time.Time
}

// NewPool returns a pool in which so many jobs share a card.
func NewPool(cards []Card, shares int) *Pool {
	p := &Pool{shares: shares}
	for _, card := range cards {
		p.cards = append(p.cards, pooled{Card: card})
	}
	return p
}

// SetProblems takes, by UUID, why the trainer cannot use a card.
func (p *Pool) SetProblems(problems map[string]string) {
	for i := range p.cards {
		p.cards[i].problem = problems[p.cards[i].UUID]
	}
}

// NoteUse takes the answer of an [InUse] that was called at the given time. It skips the cards
// that we may have had a process on, since pids do not tell whose a process is inside a container.
func (p *Pool) NoteUse(used map[string]bool, asked time.Time) {
	for i := range p.cards {
		c := &p.cards[i]
		if c.jobs == 0 && asked.After(c.changed) && asked.After(c.warmUntil) {
			c.foreign = used[c.UUID]
		}
	}
}

// Take counts a job on each of the cards.
func (p *Pool) Take(numbers []int) {
	for _, n := range numbers {
		p.cards[n].jobs++
		p.cards[n].changed = time.Now()
	}
}

// Release undoes a Take. The job's process may stay on the cards for warmFor.
func (p *Pool) Release(numbers []int, warmFor time.Duration) {
	for _, n := range numbers {
		c := &p.cards[n]
		c.jobs--
		c.changed = time.Now()
		// On a shared card, the process of another job may be waiting.
		if until := c.changed.Add(warmFor); until.After(c.warmUntil) {
			c.warmUntil = until
		}
	}
}

// Cool notes that the processes which wait on the cards will be gone within this time.
func (p *Pool) Cool(within time.Duration) {
	until := time.Now().Add(within)
	for i := range p.cards {
		if c := &p.cards[i]; c.warmUntil.After(until) {
			c.warmUntil = until
		}
	}
}

// UUIDs returns those of the cards.
func (p *Pool) UUIDs(numbers []int) (uuids []string) {
	for _, n := range numbers {
		uuids = append(uuids, p.cards[n].UUID)
	}
	return uuids
}

// Numbers returns those of the cards that the pool has among the UUIDs.
func (p *Pool) Numbers(uuids []string) []int {
	return p.where(func(c pooled) bool { return slices.Contains(uuids, c.UUID) })
}

// All returns every number.
func (p *Pool) All() []int { return p.where(func(pooled) bool { return true }) }

func (p *Pool) where(fits func(pooled) bool) (numbers []int) {
	for n, c := range p.cards {
		if fits(c) {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

// Describe lists the cards.
func (p *Pool) Describe() []room.Card {
	cards := []room.Card{}
	for _, c := range p.cards {
		cards = append(cards, room.Card{GPU: c.GPU, UUID: c.UUID, Problem: c.problem, Foreign: c.foreign && c.jobs == 0})
	}
	return cards
}

// Unusable says why the trainer can use none of the cards. It is empty if it can use one, or there are none.
func (p *Pool) Unusable() string {
	if len(p.cards) == 0 || slices.ContainsFunc(p.cards, func(c pooled) bool { return c.problem == "" }) {
		return ""
	}
	return "sleap-nn cannot use the worker's " + p.cards[0].Name + ": " + p.cards[0].problem
}

// candidates returns the cards that could ever serve a wish.
func (p *Pool) candidates(w Wish) []int {
	numbers := p.where(func(c pooled) bool { return (c.problem == "" || !w.Trainer) && (w.Count == 1 || !c.IsSlice()) })
	if w.Numbers == nil {
		return numbers
	}
	return slices.DeleteFunc(numbers, func(n int) bool { return !slices.Contains(w.Numbers, n) })
}

// onCPU reports whether a job with this wish runs without a card.
func (p *Pool) onCPU(w Wish) bool {
	return w.Count == 0 || (w.Optional && (len(p.cards) == 0 || p.Unusable() != ""))
}

// Refusal says why a wish can never be met, or is empty.
func (p *Pool) Refusal(w Wish) string {
	if p.onCPU(w) || len(p.candidates(w)) >= w.Count {
		return ""
	}
	for _, n := range w.Numbers {
		switch {
		case n >= len(p.cards):
			return fmt.Sprintf("this worker has %s, and no cuda:%d; they count from 0", countGPUs(len(p.cards)), n)
		case p.cards[n].problem != "":
			return fmt.Sprintf("sleap-nn cannot use the worker's cuda:%d: %s", n, p.cards[n].problem)
		}
	}
	if unusable := p.Unusable(); unusable != "" && w.Trainer {
		return unusable
	}
	if w.Count > len(p.cards) {
		return fmt.Sprintf("this worker does not use Slurm, and has %s, not %d", countGPUs(len(p.cards)), w.Count)
	}
	if slices.ContainsFunc(p.cards, pooled.IsSlice) {
		return fmt.Sprintf("this worker cannot give %d GPUs: a job can use only one MIG instance", w.Count)
	}
	usable := len(p.candidates(w))
	return fmt.Sprintf("sleap-nn can use %d of the worker's GPUs, not %d; `sleap-rtc status` says why", usable, w.Count)
}

func countGPUs(n int) string { return room.Counted(int64(n), "GPU") }

// Round is one pass over the waiting jobs, in their order. A job that must wait
// keeps the cards that are best for it from all later ones, so small jobs cannot starve it.
type Round struct {
	pool *Pool
	kept []bool
	now  time.Time
}

// NewRound starts a pass.
func (p *Pool) NewRound() *Round {
	return &Round{pool: p, kept: make([]bool, len(p.cards)), now: time.Now()}
}

// Choose returns the cards for a wish that has no [Pool.Refusal], or else what it waits for. It takes none.
func (r *Round) Choose(w Wish) (numbers []int, waitsFor string) {
	p := r.pool
	if p.onCPU(w) {
		return nil, ""
	}
	hasRoom := func(n int) bool { return p.cards[n].jobs < p.shares }
	candidates := p.candidates(w)
	withRoom := count(candidates, hasRoom)
	numbers = slices.DeleteFunc(candidates, func(n int) bool { return r.kept[n] })
	slices.SortStableFunc(numbers, func(a, b int) int { return slices.Compare(r.cost(a, w), r.cost(b, w)) })
	numbers = numbers[:min(len(numbers), w.Count)]
	if count(numbers, hasRoom) == w.Count {
		slices.Sort(numbers)
		if w.Numbers != nil {
			numbers = slices.Clone(w.Numbers)
		}
		return numbers, ""
	}
	for _, n := range numbers {
		r.kept[n] = true
	}
	if withRoom >= w.Count {
		return nil, w.wanted() + ", as a job ahead of it needs what is free"
	}
	return nil, w.wanted()
}

// cost ranks a card for a wish. Somebody else's program weighs a little more than a job of ours.
func (r *Round) cost(n int, w Wish) []int {
	c := r.pool.cards[n]
	full := rank(c.jobs >= r.pool.shares)
	foreign := rank(c.foreign)
	warm := r.now.Before(c.warmUntil)
	return []int{full, c.jobs + foreign, foreign, rank(warm != w.LikesWarm)}
}

func rank(worse bool) int {
	if worse {
		return 1
	}
	return 0
}

func count(numbers []int, fits func(int) bool) (total int) {
	for _, n := range numbers {
		if fits(n) {
			total++
		}
	}
	return total
}

// wanted completes "it waits for".
func (w Wish) wanted() string {
	var names []string
	for _, n := range w.Numbers {
		names = append(names, "cuda:"+strconv.Itoa(n))
	}
	some := countGPUs(w.Count)
	if w.Count == 1 {
		some = "a GPU"
	}
	return cmp.Or(strings.Join(names, " and "), some)
}
