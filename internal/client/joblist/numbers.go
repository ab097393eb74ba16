package joblist

import (
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Warning says in a few words why the job's result is in doubt, or is empty.
func (r Row) Warning() string {
	if r.Batch != nil && r.Batch.Doubtful > 0 {
		return fmt.Sprintf("check %d of %d videos", r.Batch.Doubtful, r.Batch.Total)
	}
	doubts := r.Doubts()
	if len(doubts) == 0 {
		return ""
	}
	switch doubts[0].Kind {
	case room.DoubtNoAnimal:
		return "no animal"
	case room.DoubtFewAnimals:
		return "few animals"
	case room.DoubtModel:
		return "model found nothing"
	}
	return doubts[0].Kind
}

// Found is the shortest account of a tracking's numbers, or is empty.
func (r Row) Found() string {
	n := r.Numbers()
	if n == nil || n.MeanScore == nil {
		return ""
	}
	return fmt.Sprintf("%.1f animals, score %.2f", n.Animals, *n.MeanScore)
}
