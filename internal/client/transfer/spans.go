package transfer

import (
	"context"
	"iter"

	"golang.org/x/sync/errgroup"
)

// span is a part of a file.
type span struct{ offset, length int64 }

func (s span) end() int64 { return s.offset + s.length }

// blocks cuts s into parts of blockSize.
func (s span) blocks() iter.Seq[span] {
	return func(yield func(span) bool) {
		for offset := s.offset; offset < s.end(); offset += blockSize {
			if !yield(span{offset, min(blockSize, s.end()-offset)}) {
				return
			}
		}
	}
}

// eachBlock calls do for the blocks of s, several at once, until one fails.
func eachBlock(ctx context.Context, s span, atOnce int, do func(context.Context, span) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for block := range s.blocks() {
		if running.Err() != nil {
			break
		}
		group.Go(func() error { return do(running, block) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// blockTest reports whether the receiver has a block already.
type blockTest func(context.Context, span) (bool, error)

// missingSpans returns what is still to be sent of a file, of which an earlier attempt left some.
func missingSpans(ctx context.Context, size, left int64, t *tally, inPlace blockTest) ([]span, error) {
	kept := span{0, min(max(left, 0), size)}
	if kept.length < size {
		kept.length -= kept.length % blockSize
	}
	if kept.length > 0 {
		defer t.mover.startChecking()()
	}
	good := make([]bool, kept.length/blockSize+1)
	err := eachBlock(ctx, kept, checksAtOnce, func(ctx context.Context, block span) error {
		same, err := inPlace(ctx, block)
		if same && err == nil {
			good[block.offset/blockSize] = true
			t.reused(block.length)
		}
		return err
	})
	var missing []span
	add := func(s span) {
		if last := len(missing) - 1; last >= 0 && missing[last].end() == s.offset {
			missing[last].length += s.length
		} else if s.length > 0 {
			missing = append(missing, s)
		}
	}
	for block := range kept.blocks() {
		if !good[block.offset/blockSize] {
			add(block)
		}
	}
	add(span{kept.end(), size - kept.end()})
	return missing, err
}

// eachSpan moves several spans at once, since each costs a round trip.
func eachSpan(ctx context.Context, spans []span, move func(context.Context, span) error) error {
	return inParallel(ctx, spans, spansAtOnce, move)
}
