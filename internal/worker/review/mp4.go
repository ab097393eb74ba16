package review

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"slices"
)

// frameTimes says when each frame of a video is shown. Predictions count frames and a browser
// counts seconds, and no one rate leads from one to the other once a camera has dropped a frame.
type frameTimes struct {
	// ticks are in the order of showing, from the first frame that is shown. The last is the video's end.
	ticks     []int64
	perSecond float64
	// samples counts all frames, also those that the file's edit list cuts off.
	samples int64
}

// mp4 walks the boxes of an MP4 or QuickTime file, which are named as in ISO 14496-12. It decodes nothing.
type mp4 struct{ boxesLeft int }

// box is the content of a box. One that is not there is nil.
type box = *io.SectionReader

// readFrameTimes reports false for any other kind of file, and for one in fragments or with cuts inside.
func readFrameTimes(file io.ReaderAt, size int64) (frameTimes, bool) {
	m := &mp4{boxesLeft: maxBoxes}
	movie := m.find(io.NewSectionReader(file, 0, size), "moov")
	if m.find(movie, "mvex") != nil {
		return frameTimes{}, false
	}
	for _, track := range m.children(movie, "trak") {
		const handlerAt = 8
		if string(bytesAt(m.find(track, "mdia", "hdlr"), handlerAt, 4)) == "vide" {
			return m.timesOf(track)
		}
	}
	return frameTimes{}, false
}

func (m *mp4) children(parent box, name string) (found []box) {
	for at := int64(0); parent != nil && at+8 <= parent.Size() && m.boxesLeft > 0; m.boxesLeft-- {
		size, head := numberAt(parent, at, 4), int64(8)
		switch size {
		case 0:
			size = parent.Size() - at
		case 1:
			size, head = numberAt(parent, at+8, 8), 16
		}
		if size < head || size > parent.Size()-at {
			break
		}
		if string(bytesAt(parent, at+4, 4)) == name {
			found = append(found, io.NewSectionReader(parent, at+head, size-head))
		}
		at += size
	}
	return found
}

func (m *mp4) find(parent box, path ...string) box {
	for _, name := range path {
		found := m.children(parent, name)
		if len(found) == 0 {
			return nil
		}
		parent = found[0]
	}
	return parent
}

// bytesAt gives zeros for what is not there.
func bytesAt(b box, at int64, n int) []byte {
	data := make([]byte, n)
	if b != nil {
		_, _ = b.ReadAt(data, at)
	}
	return data
}

func numberAt(b box, at int64, n int) (number int64) {
	for _, digit := range bytesAt(b, at, n) {
		number = number<<8 | int64(digit)
	}
	return number
}

// timeWidth is the number of bytes that a box of its version has for a time.
func timeWidth(b box) int64 {
	if numberAt(b, 0, 1) == 1 {
		return 8
	}
	return 4
}

func (m *mp4) timesOf(track box) (frameTimes, bool) {
	header := m.find(track, "mdia", "mdhd")
	times := frameTimes{perSecond: float64(numberAt(header, 4+2*timeWidth(header), 4))}
	tables := m.find(track, "mdia", "minf", "stbl")
	durations, ok := expand(m.find(tables, "stts"))
	if !ok || len(durations) == 0 || times.perSecond == 0 {
		return times, false
	}
	delays, ok := expand(m.find(tables, "ctts"))
	start, whole := startOf(m.find(track, "edts", "elst"))
	if !ok || !whole {
		return times, false
	}
	times.samples = int64(len(durations))
	times.ticks = make([]int64, 0, len(durations)+1)
	var decoded int64
	for i, duration := range durations {
		shown := decoded
		if i < len(delays) {
			shown += int64(delays[i])
		}
		if shown >= start {
			times.ticks = append(times.ticks, shown)
		}
		decoded += int64(duration)
	}
	if len(times.ticks) == 0 {
		return times, false
	}
	slices.Sort(times.ticks)
	end := times.ticks[len(times.ticks)-1] + max(1, decoded/times.samples)
	times.ticks = append(times.ticks, end)
	// Two frames of one time cannot be told apart by it.
	return times, len(slices.Compact(slices.Clone(times.ticks))) == len(times.ticks)
}

// expand returns a value for each frame, from a table of counts and values.
func expand(table box) (values []int32, ok bool) {
	if table == nil {
		return nil, true
	}
	entries := numberAt(table, 4, 4)
	if entries > maxFrames {
		return nil, false
	}
	r := bufio.NewReader(io.NewSectionReader(table, 8, table.Size()))
	var entry [8]byte
	for range entries {
		_, err := io.ReadFull(r, entry[:])
		count := int64(binary.BigEndian.Uint32(entry[:]))
		if err != nil || count > int64(maxFrames-len(values)) {
			return nil, false
		}
		for range count {
			values = append(values, int32(binary.BigEndian.Uint32(entry[4:])))
		}
	}
	return values, true
}

// startOf returns the time before which an edit list shows no frame. It reports false if that is not all the list does.
func startOf(edits box) (start int64, whole bool) {
	if edits == nil {
		return math.MinInt64, true
	}
	width := timeWidth(edits)
	startAt := func(entry int64) int64 { return numberAt(edits, 8+entry*(2*width+4)+width, int(width)) }
	isPause := func(entry int64) bool { return startAt(entry) == -1 || startAt(entry) == math.MaxUint32 }
	switch entries := numberAt(edits, 4, 4); {
	case entries == 1 && !isPause(0):
		return startAt(0), true
	case entries == 2 && isPause(0) && !isPause(1):
		return startAt(1), true
	}
	return 0, false
}

// clock is [room.Review.Clock]. It has two points where the rate is steady.
func (t frameTimes) clock() [][2]float64 {
	const tolerance = 0.25
	point := func(frame int) [2]float64 {
		return [2]float64{float64(frame), float64(t.ticks[frame]-t.ticks[0]) / t.perSecond}
	}
	clock := [][2]float64{point(0)}
	// A line from the frame start passes close enough to all frames since if its rate is between these two.
	start, slowest, fastest := 0, 0.0, math.Inf(1)
	for frame := 1; frame < len(t.ticks); frame++ {
		rate := float64(frame-start) / float64(t.ticks[frame]-t.ticks[start])
		if rate < slowest || rate > fastest {
			start, slowest, fastest = frame-1, 0, math.Inf(1)
			clock = append(clock, point(start))
			if len(clock) > clockPoints {
				break
			}
		}
		frames, ticks := float64(frame-start), float64(t.ticks[frame]-t.ticks[start])
		slowest = max(slowest, (frames-tolerance)/ticks)
		fastest = min(fastest, (frames+tolerance)/ticks)
	}
	return append(clock, point(len(t.ticks)-1))
}
