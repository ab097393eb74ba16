package transfer

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// compareChunks cuts a local file and one on the worker at the same time.
// It finds no chunks where there are no streams, or if the worker refuses its file.
func (on conduit) compareChunks(
	ctx context.Context, local io.Reader, remote string, size int64,
) (ours, theirs []room.ChunkSum, err error) {
	how := room.Chunking{Bits: files.ChunkBits(size), Seed: rand.Uint32()} //nolint:gosec // SHA-256 checks the result.
	cutOurs, stop := inBackground(ctx, func(ctx context.Context) (sums []room.ChunkSum, err error) {
		err = files.Cut(ctx, local, how, func(sum room.ChunkSum) error {
			if len(sums) == maxChunks {
				return io.EOF
			}
			sums = append(sums, sum)
			return nil
		})
		return sums, err
	})
	defer stop()
	theirs, err = on.remoteChunks(ctx, room.ChunksRequest{Path: remote, Chunking: how})
	if errors.Is(err, peer.ErrNoStreams) || room.ConcernsOnePath(err) {
		return nil, nil, nil
	}
	if err != nil {
		return nil, nil, err
	}
	ours, _ = cutOurs() // What has no chunks is sent, or fails then.
	return ours, theirs, ctx.Err()
}

func (on conduit) remoteChunks(ctx context.Context, request room.ChunksRequest) (sums []room.ChunkSum, err error) {
	stream, abort, err := on.openStream(ctx, room.StreamChunks, request)
	if err != nil {
		return nil, err
	}
	defer abort()
	in := bufio.NewReader(stream)
	if err := room.ReadReply(in, nil); err != nil {
		return nil, streamFailure(ctx, err)
	}
	sums, err = readChunks(in)
	return sums, streamFailure(ctx, err)
}

func readChunks(r io.Reader) (sums []room.ChunkSum, err error) {
	for len(sums) < maxChunks {
		var sum room.ChunkSum
		err := binary.Read(r, binary.BigEndian, &sum)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		sums = append(sums, sum)
	}
	return sums, nil
}

// planPatch says, in order, where each byte of the missing spans comes from. wanted has the
// chunks of the new file, or of its start, and basis those of a file that the receiver has.
func planPatch(missing []span, wanted, basis []room.ChunkSum) (steps []room.PatchStep) {
	inBasis := make(map[room.ChunkSum]int64, len(basis))
	var offset int64
	for _, sum := range basis {
		inBasis[sum] = offset
		offset += int64(sum.Length)
	}
	var chunkStart int64
	for _, s := range missing {
		at := s.offset
		for at < s.end() {
			for len(wanted) > 0 && chunkStart+int64(wanted[0].Length) <= at {
				chunkStart += int64(wanted[0].Length)
				wanted = wanted[1:]
			}
			step := room.PatchStep{Offset: at, Length: s.end() - at, From: room.FromSender}
			if len(wanted) > 0 {
				step.Length = min(step.Length, chunkStart+int64(wanted[0].Length)-at)
				if from, ok := inBasis[wanted[0]]; ok {
					step.From = from + at - chunkStart
				}
			}
			steps = appendStep(steps, step)
			at += step.Length
		}
	}
	return steps
}

// appendStep lengthens the last step if the new one goes on from it.
func appendStep(steps []room.PatchStep, step room.PatchStep) []room.PatchStep {
	if len(steps) == 0 {
		return append(steps, step)
	}
	last := &steps[len(steps)-1]
	bothSent := last.From == room.FromSender && step.From == room.FromSender
	oneCopy := last.From != room.FromSender && last.From+last.Length == step.From
	if last.Offset+last.Length != step.Offset || (!bothSent && !oneCopy) {
		return append(steps, step)
	}
	last.Length += step.Length
	return steps
}

// sendPatch uploads the missing spans of src, but has the worker take what it can from basis.
// It reports false, and sends nothing, if the two have nothing in common.
func (on conduit) sendPatch(ctx context.Context, src source, open room.PatchOpen, missing []span, t *tally) (bool, error) {
	endChecking := t.mover.startChecking()
	ours, theirs, err := on.compareChunks(ctx, io.NewSectionReader(src, 0, src.open.Size), open.Basis, src.open.Size)
	endChecking()
	steps := planPatch(missing, ours, theirs)
	toSend, toCopy := splitSteps(steps)
	if err != nil || len(toCopy) == 0 {
		return false, err
	}
	stream, err := on.openWriteStream(ctx, room.StreamPatch, open)
	if err != nil {
		return false, err
	}
	defer stream.abort()
	for _, step := range steps {
		err := binary.Write(stream, binary.BigEndian, step)
		if err == nil && step.From == room.FromSender {
			err = stream.writeSpan(ctx, src, toSend[0], t)
			toSend = toSend[1:]
		} else if err == nil {
			t.reused(step.Length)
		}
		if err != nil {
			return false, err
		}
	}
	// The worker may have much left to copy.
	defer t.mover.startChecking()()
	return true, stream.finish()
}

func splitSteps(steps []room.PatchStep) (toSend []span, toCopy []room.PatchStep) {
	for _, step := range steps {
		if step.From == room.FromSender {
			toSend = append(toSend, span{step.Offset, step.Length})
		} else {
			toCopy = append(toCopy, step)
		}
	}
	return toSend, toCopy
}

// copySteps stores what the basis has of a download.
func copySteps(ctx context.Context, basis io.ReaderAt, steps []room.PatchStep, to *files.Partial, t *tally) error {
	for _, step := range steps {
		err := files.Pieces(ctx, basis, step.From, step.Length, func(from int64, data []byte) error {
			if err := to.Write(step.Offset+from-step.From, data); err != nil {
				return unstored{err}
			}
			t.reused(int64(len(data)))
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
