package transfer

import (
	"context"
	"errors"
	"io"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// readAhead is how much a Reader fetches at a time.
const readAhead = 2 << 20

// Reader reads a file on the worker from any offset, as a video player does. It fails if the file changes.
type Reader struct {
	ctx    context.Context //nolint:containedctx // Read has no other way to get one.
	client *client.Client
	file   remoteFile
	offset int64
	// ahead has the bytes from offset on that were fetched and not yet read.
	ahead []byte
}

// NewReader takes the file as the worker has described it.
func NewReader(ctx context.Context, c *client.Client, file room.StatReply) *Reader {
	return &Reader{ctx: ctx, client: c, file: remoteFile{path: file.Path, was: file.Entry}}
}

func (r *Reader) Read(into []byte) (int, error) {
	if r.offset >= r.file.was.Size {
		return 0, io.EOF
	}
	if len(r.ahead) == 0 {
		block := make([]byte, min(readAhead, r.file.was.Size-r.offset))
		err := persist(r.ctx, r.client, func(on conduit) error {
			return on.receive(r.ctx, r.file, span{r.offset, int64(len(block))}, 1, func(offset int64, data []byte) error {
				copy(block[offset-r.offset:], data)
				return nil
			})
		})
		if err != nil {
			return 0, err
		}
		r.ahead = block
	}
	n := copy(into, r.ahead)
	r.ahead = r.ahead[n:]
	r.offset += int64(n)
	return n, nil
}

// Seek implements [io.Seeker].
func (r *Reader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.offset
	case io.SeekEnd:
		offset += r.file.was.Size
	}
	if offset < 0 {
		return 0, errors.New("a file has nothing before its start")
	}
	r.offset, r.ahead = offset, nil
	return offset, nil
}
