package room

// FeatureSync marks a worker that has [Details] and all the requests and streams of this file.
const FeatureSync = "sync"

// TypeFileTraits adds traits to a file: FileTraits, StatReply with details.
const TypeFileTraits = "file-traits"

// The streams that spare round trips and bytes.
const (
	// StreamPutFiles is a FilePut without data and its bytes for each file. Each gets a reply, Stored.
	StreamPutFiles = "put-files"
	// StreamGetFiles is a PathRequest for each file. Each gets a reply, RangeReply, and then the bytes.
	StreamGetFiles = "get-files"
	// StreamChunks opens with a ChunksRequest. An empty reply is followed by a ChunkSum for each chunk.
	StreamChunks = "file-chunks"
	// StreamPatch opens with a PatchOpen. Steps follow, and an empty reply after their end.
	StreamPatch = "upload-patch"
)

// MaxBundled is the size of the largest file on a stream of many.
const MaxBundled = 1 << 20

// Traits are what a file keeps of its mode. The receiver's umask decides the rest.
type Traits struct {
	Executable bool `json:"executable,omitempty"`
	// Private means that only the owner has any access.
	Private bool `json:"private,omitempty"`
}

// Covers reports whether t has every trait that other has.
func (t Traits) Covers(other Traits) bool {
	return (t.Executable || !other.Executable) && (t.Private || !other.Private)
}

// Details are the parts of an [Entry] that come only when asked for.
type Details struct {
	Traits
	// Stamp changes whenever the file does. It is empty where the file system cannot promise that.
	Stamp string `json:"stamp,omitempty"`
}

// StatRequest is a [PathRequest] that may ask for details.
type StatRequest struct {
	Path    string `json:"path"`
	Details bool   `json:"details,omitempty"`
}

// FileTraits names a file and the traits that it is to have. For a mkdir it names a new folder.
type FileTraits struct {
	Path string `json:"path"`
	Traits
}

// BundledPut comes before the Size bytes of one file on a put-files stream.
type BundledPut struct {
	FilePut
	Size int64 `json:"size"`
}

// Chunking says how a file is cut where its content, not its offsets, suggests.
type Chunking struct {
	// Bits makes the average chunk three times 2^Bits bytes long.
	Bits int `json:"bits"`
	// Seed starts each chunk's hash, so that no collision comes twice.
	Seed uint32 `json:"seed"`
}

// ChunksRequest asks for the chunks of a file.
type ChunksRequest struct {
	Path string `json:"path"`
	Chunking
}

// ChunkSum describes one chunk. On a stream it is these 12 bytes, big-endian.
type ChunkSum struct {
	Length uint32
	Hash   uint64 // XXH64
}

// PatchOpen fills an open upload from the client's bytes and from those of Basis, a file on the worker.
type PatchOpen struct {
	Handle uint32 `json:"handle"`
	Basis  string `json:"basis"`
}

// PatchStep is one part of a file. On a stream it is these 24 bytes, big-endian.
type PatchStep struct {
	Offset, Length int64
	// From is where the basis has these bytes, or FromSender.
	From int64
}

// FromSender marks a step whose bytes follow it.
const FromSender = -1
