package worker

import (
	"context"
	"errors"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (f *fileService) streamTypes() map[string]streamType {
	return map[string]streamType{
		room.StreamDownload: {read: true, cost: pieceCost, serve: opened(f.sendRange)},
		room.StreamUpload:   {cost: pieceCost, serve: opened(f.receiveRange)},
		room.StreamGetFiles: {read: true, cost: bundleCost, serve: f.getFiles},
		room.StreamPutFiles: {cost: bundleCost, serve: f.putFiles},
		room.StreamChunks:   {read: true, cost: chunksCost, serve: opened(f.sendChunks)},
		room.StreamPatch:    {cost: pieceCost, serve: opened(f.receivePatch)},
	}
}

// sendRange replies with the file as it stands, and then sends its bytes. It stops early
// rather than send a byte that was read after a change. The client then asks again, and sees why.
func (f *fileService) sendRange(ctx context.Context, r room.Range, stream room.Stream) error {
	if r.Offset < 0 || r.Length < 0 {
		return room.Errorf(room.CodeBadRequest, "an offset or a length cannot be negative")
	}
	file, err := f.tree.OpenFile(r.Path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	was, err := file.Stat()
	if err != nil {
		return err
	}
	if room.WriteFrame(stream, room.TypeReply, room.Entry{Size: was.Size(), Modified: was.ModTime().UnixMilli()}) != nil {
		return nil
	}
	_ = files.Pieces(ctx, file, r.Offset, r.Length, func(_ int64, data []byte) error {
		now, err := file.Stat()
		if err != nil || now.Size() != was.Size() || !now.ModTime().Equal(was.ModTime()) {
			return errors.New("the file has changed")
		}
		_, err = stream.Write(data)
		return err
	})
	return nil
}

// receiveRange stores the stream's bytes from an offset on, and replies once the client has ended its half.
func (f *fileService) receiveRange(_ context.Context, r room.Range, stream room.Stream) error {
	_, err := files.Copy(&uploadWriter{files: f, handle: r.Handle, offset: r.Offset}, stream)
	if err != nil {
		return err
	}
	return room.WriteFrame(stream, room.TypeReply, nil)
}

// uploadWriter looks its upload up for each write, since another may take its place.
type uploadWriter struct {
	files  *fileService
	handle uint32
	offset int64
}

func (w *uploadWriter) Write(data []byte) (int, error) {
	u, err := w.files.upload(w.handle)
	if err == nil {
		err = u.Write(w.offset, data)
	}
	if err != nil {
		return 0, err
	}
	w.offset += int64(len(data))
	return len(data), nil
}
