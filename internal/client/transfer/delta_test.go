package transfer

import (
	"bytes"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// FuzzPlanPatch takes each byte for a chunk of that many bytes. A peer may send any list.
func FuzzPlanPatch(f *testing.F) {
	f.Add([]byte{5, 7, 0, 9, 5}, []byte{9, 5, 7, 1}, uint16(3), uint16(4), uint16(40))
	f.Fuzz(func(t *testing.T, wanted, basis []byte, start, gap, length uint16) {
		expand := func(chunks []byte) (sums []room.ChunkSum, data []byte) {
			for _, b := range chunks {
				sums = append(sums, room.ChunkSum{Length: uint32(b), Hash: uint64(b)})
				for i := range b {
					data = append(data, b*31+i)
				}
			}
			return sums, data
		}
		wantedSums, want := expand(wanted)
		basisSums, old := expand(basis)
		missing := []span{{0, int64(start)}, {int64(start) + int64(gap), int64(length)}}
		var covered int64
		for _, step := range planPatch(missing, wantedSums, basisSums) {
			covered += step.Length
			if step.From != room.FromSender && !bytes.Equal(old[step.From:][:step.Length], want[step.Offset:][:step.Length]) {
				t.Errorf("%+v copies the wrong bytes", step)
			}
		}
		if covered != int64(start)+int64(length) {
			t.Errorf("the steps cover %d bytes of %v", covered, missing)
		}
	})
}
