package room

import "encoding/binary"

// The requests that move files.
const (
	TypeFileHash     = "file-hash"     // Range, RangeReply
	TypeFileGet      = "file-get"      // Range; chunks, then RangeReply
	TypeFilePut      = "file-put"      // FilePut, Stored
	TypeFileLink     = "file-link"     // FileLink, StatReply
	TypeMkdir        = "mkdir"         // FileTraits, StatReply
	TypeUploadOpen   = "upload-open"   // UploadOpen, Upload
	TypeUploadCheck  = "upload-check"  // Range without a path, RangeReply
	TypeUploadCommit = "upload-commit" // UploadCommit, Stored
	TypeUploadAbort  = "upload-abort"  // UploadAbort, no body
)

// The streams that move files.
const (
	StreamDownload = "download" // Range; a reply with an Entry's size and time, then the bytes
	StreamUpload   = "upload"   // Range without a path or length, then the bytes; an empty reply after their end
)

const (
	// ChunkSize is the most file data that we put in one binary frame.
	ChunkSize = 16<<10 - chunkHeader
	// MaxPut is the size of the largest file that fits a file-put.
	MaxPut = 128 << 10
	// MaxGet is the longest range of one file-get.
	MaxGet = 4 << 20

	chunkHeader = 12
)

// Range is part of a file. It ends at the file's end if that comes first.
type Range struct {
	Path string `json:"path,omitempty"`
	// Handle is the upload, or in a file-get the client's label for the chunks.
	Handle uint32 `json:"handle,omitempty"`
	Offset int64  `json:"offset"`
	Length int64  `json:"length"`
}

// RangeReply has the digest of a range, and the file as it stood afterwards.
type RangeReply struct {
	SHA256   string `json:"sha256"`
	Size     int64  `json:"size"`
	Modified int64  `json:"modified"`
}

// UploadOpen starts or resumes an upload. Missing folders are made.
type UploadOpen struct {
	Path string `json:"path"`
	Size int64  `json:"size"`
	// Replace allows overwriting a file with other content.
	Replace bool `json:"replace,omitempty"`
	Traits
}

// Upload is an open upload. Its bytes may come on any connection.
type Upload struct {
	Handle uint32 `json:"handle"`
	// Partial is the length of what an earlier attempt left, holes included.
	Partial int64 `json:"partial,omitempty"`
}

// UploadAbort ends an upload.
type UploadAbort struct {
	Handle uint32 `json:"handle"`
	// Keep leaves what has arrived, for another attempt.
	Keep bool `json:"keep,omitempty"`
}

// UploadCommit gives the file its name if all of it has this digest.
type UploadCommit struct {
	Handle   uint32 `json:"handle"`
	SHA256   string `json:"sha256"`
	Modified int64  `json:"modified,omitempty"` // Unix milliseconds; 0 is now
}

// FilePut is a whole small upload in one request.
type FilePut struct {
	Path     string `json:"path"`
	Data     []byte `json:"data"`
	SHA256   string `json:"sha256"`
	Modified int64  `json:"modified,omitempty"`
	Replace  bool   `json:"replace,omitempty"`
	Traits
}

// FileLink gives the file at From a second name, in the same mount.
type FileLink struct {
	From string `json:"from"`
	Path string `json:"path"`
}

// Stored says where a file is, and whether the same content was there already.
type Stored struct {
	Path string `json:"path"`
	Same bool   `json:"same,omitempty"`
	// Stamp is that of a file that has just been written: see [Details].
	Stamp string `json:"stamp,omitempty"`
}

// AppendChunk appends a binary frame: the handle, the offset, and the data.
func AppendChunk(frame []byte, handle uint32, offset int64, data []byte) []byte {
	frame = binary.BigEndian.AppendUint32(frame, handle)
	return append(binary.BigEndian.AppendUint64(frame, uint64(offset)), data...)
}

// ParseChunk reads a binary frame. The data is part of frame.
func ParseChunk(frame []byte) (handle uint32, offset int64, data []byte, err error) {
	if len(frame) < chunkHeader || frame[4] >= 0x40 {
		return 0, 0, nil, Errorf(CodeBadRequest, "a binary frame is a handle, an offset and file data")
	}
	return binary.BigEndian.Uint32(frame), int64(binary.BigEndian.Uint64(frame[4:])), frame[chunkHeader:], nil
}
