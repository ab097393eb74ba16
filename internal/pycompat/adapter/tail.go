package adapter

import "github.com/sleap-rtc/sleap-rtc/internal/room"

// tail keeps the newest output of a job on a Python worker, for a reader that
// has missed events.
type tail struct {
	pieces []piece
	size   int64 // of all the output, kept or not
	cost   int
}

type piece struct {
	stream string
	offset int64
	data   []byte
}

// pieceCost stands for the memory of a piece beside its data.
const pieceCost = 64

func (t *tail) add(stream, text string) room.Output {
	out := room.NewOutput(stream, t.size, []byte(text))
	if n := len(t.pieces); n == 0 || t.pieces[n-1].stream != stream || len(t.pieces[n-1].data)+len(text) > outputPiece {
		t.pieces = append(t.pieces, piece{stream: stream, offset: t.size})
		t.cost += pieceCost
	}
	last := &t.pieces[len(t.pieces)-1]
	last.data = append(last.data, text...)
	t.size += int64(len(text))
	t.cost += len(text)
	for t.cost > keptOutput {
		t.cost -= len(t.pieces[0].data) + pieceCost
		t.pieces[0] = piece{}
		t.pieces = t.pieces[1:]
	}
	return out
}

// page returns some output from offset on, and whether that is still kept.
func (t *tail) page(offset int64) (page []room.Output, next int64, kept bool) {
	if offset < 0 || (len(t.pieces) > 0 && offset < t.pieces[0].offset) {
		return nil, offset, false
	}
	cost := 0
	for _, p := range t.pieces {
		skip := offset - p.offset
		if skip >= int64(len(p.data)) {
			continue
		}
		data := p.data[skip:]
		cost += len(data) + pieceCost
		if cost > outputPiece && len(page) > 0 {
			break
		}
		page = append(page, room.NewOutput(p.stream, offset, data))
		offset += int64(len(data))
	}
	return page, offset, true
}
