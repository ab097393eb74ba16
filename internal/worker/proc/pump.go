package proc

import (
	"io"
	"sync"
	"unicode/utf8"
)

var buffers = sync.Pool{New: func() any { return new([pumpBuffer]byte) }}

// pump goes on reading when w fails: a job must not block on its own output.
func pump(w io.Writer, r io.Reader) {
	buf := buffers.Get().(*[pumpBuffer]byte)
	defer buffers.Put(buf)
	held := 0 // the bytes of a split character, at the start of buf
	for {
		n, err := r.Read(buf[held:])
		n += held
		whole := n
		if err == nil {
			whole = Whole(buf[:n])
		}
		if whole > 0 {
			_, _ = w.Write(buf[:whole])
		}
		if err != nil {
			return
		}
		held = copy(buf[:], buf[whole:n])
	}
}

// Whole returns the length of data without the start of a UTF-8 character at its end.
func Whole(data []byte) int {
	for i := len(data) - 1; i >= 0 && i > len(data)-utf8.UTFMax; i-- {
		if utf8.RuneStart(data[i]) {
			if !utf8.FullRune(data[i:]) {
				return i
			}
			break
		}
	}
	return len(data)
}
