package worker

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// batched is a stream of many requests. It holds replies back until it has to wait
// for a request, so that they share packets.
type batched struct {
	in  *bufio.Reader
	out *bufio.Writer
}

func newBatched(stream room.Stream) batched {
	return batched{bufio.NewReaderSize(stream, batchedBytes), bufio.NewWriterSize(stream, batchedBytes)}
}

func (b batched) Write(data []byte) (int, error) { return b.out.Write(data) }

func (b batched) Read(into []byte) (int, error) {
	if b.in.Buffered() == 0 {
		if err := b.out.Flush(); err != nil {
			return 0, err
		}
	}
	return b.in.Read(into)
}

// flush comes before a failure's reply.
func (b batched) flush() { _ = b.out.Flush() }

// putFiles stores one small file after another. A file that is refused does not end the stream.
func (f *fileService) putFiles(ctx context.Context, c call, raw room.Stream) error {
	stream := newBatched(raw)
	defer stream.flush()
	for {
		var put room.BundledPut
		if more, err := nextRequest(stream, &put); !more {
			return err
		}
		if put.Size < 0 || put.Size > room.MaxBundled {
			return errNotBundled(put.Path)
		}
		put.Data = make([]byte, put.Size)
		if _, err := io.ReadFull(stream, put.Data); err != nil {
			return err
		}
		stored, err := files.Guard(f.tree, func() (room.Stored, error) { return f.tree.Put(ctx, put.FilePut) }, put.Path)
		c.session.recordFile(room.AuditPut, put.Path, err)
		if err := writeReply(stream, stored, err); err != nil {
			return err
		}
	}
}

// getFiles sends one small file after another. A file that is refused does not end the stream.
func (f *fileService) getFiles(_ context.Context, c call, raw room.Stream) error {
	stream := newBatched(raw)
	defer stream.flush()
	for {
		var get room.PathRequest
		if more, err := nextRequest(stream, &get); !more {
			return err
		}
		small, err := files.Guard(f.tree, func() (smallFile, error) { return f.readSmall(get.Path) }, get.Path)
		c.session.recordFile(room.AuditGet, get.Path, err)
		if err := writeReply(stream, small.reply, err); err != nil {
			return err
		}
		if _, err := stream.Write(small.data); err != nil {
			return err
		}
	}
}

// smallFile is a file's bytes, and the file as it stood afterwards.
type smallFile struct {
	data  []byte
	reply room.RangeReply
}

func (f *fileService) readSmall(path string) (none smallFile, err error) {
	file, err := f.tree.OpenFile(path)
	if err != nil {
		return none, err
	}
	defer func() { _ = file.Close() }()
	before, err := file.Stat()
	if err != nil {
		return none, err
	}
	if before.Size() > room.MaxBundled {
		return none, errNotBundled(path)
	}
	data := make([]byte, before.Size())
	if _, err := io.ReadFull(file, data); err != nil {
		return none, err
	}
	after, err := file.Stat()
	if err != nil {
		return none, err
	}
	reply := room.RangeReply{SHA256: files.Sum(data), Size: before.Size(), Modified: after.ModTime().UnixMilli()}
	return smallFile{data, reply}, nil
}

func errNotBundled(path string) error {
	return room.Errorf(room.CodeTooLarge, "%s: a file on a stream of many has 0 to %d bytes", path, room.MaxBundled)
}

// nextRequest reads a frame into body. At the stream's end there are no more, and no error.
func nextRequest(stream io.Reader, body any) (more bool, err error) {
	frame, err := room.ReadFrame(stream)
	if errors.Is(err, io.EOF) {
		return false, nil
	}
	if err == nil {
		err = room.Decode(frame, body)
	}
	return err == nil, err
}

func writeReply(stream io.Writer, reply any, failure error) error {
	if failure != nil {
		reply = room.AsError(failure)
	}
	return room.WriteFrame(stream, room.TypeReply, reply)
}

// sendChunks stops early if the file cannot be read. The client then only finds less in it to reuse.
func (f *fileService) sendChunks(ctx context.Context, r room.ChunksRequest, stream room.Stream) error {
	file, err := f.tree.OpenFile(r.Path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if err := writeReply(stream, nil, nil); err != nil {
		return err
	}
	out := bufio.NewWriter(stream)
	_ = files.Cut(ctx, file, r.Chunking, func(sum room.ChunkSum) error { return binary.Write(out, binary.BigEndian, sum) })
	_ = out.Flush()
	return nil
}

// receivePatch fills an upload step by step. Its commit shows whether the basis was what the client took it for.
func (f *fileService) receivePatch(ctx context.Context, r room.PatchOpen, stream room.Stream) error {
	basis, err := f.tree.OpenFile(r.Basis)
	if err != nil {
		return err
	}
	defer func() { _ = basis.Close() }()
	for {
		var step room.PatchStep
		err := binary.Read(stream, binary.BigEndian, &step)
		if errors.Is(err, io.EOF) {
			return writeReply(stream, nil, nil)
		}
		if err == nil {
			err = applyStep(ctx, step, &uploadWriter{files: f, handle: r.Handle, offset: step.Offset}, basis, stream)
		}
		if err != nil {
			return err
		}
	}
}

func applyStep(ctx context.Context, step room.PatchStep, to io.Writer, basis *os.File, stream io.Reader) error {
	if step.From == room.FromSender {
		_, err := files.Copy(to, io.LimitReader(stream, step.Length))
		return err
	}
	return files.Pieces(ctx, basis, step.From, step.Length, func(_ int64, data []byte) error {
		_, err := to.Write(data)
		return err
	})
}
