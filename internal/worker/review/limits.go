package review

import "time"

const (
	// maxFrames can be in one file, and in the indexes of all files together: 37 hours at 30 frames a second.
	maxFrames = 4_000_000
	// maxIndexes files stay indexed.
	maxIndexes = 8
	// maxReaders requests read a file at once. The others wait.
	maxReaders = 2
	// maxTracked is the most pairs of a video and a track in one file.
	maxTracked = 200_000

	// These keep a reply within one frame of the room.
	listedVideos  = 500
	nameLength    = 48
	worstFrames   = 200
	listedChanges = 20_000
	stretches     = 1000
	clockPoints   = 4000
	animalCost    = 4
	// picturesAtOnce are asked of the decoder, and take at most pictureBytes together.
	picturesAtOnce = 8
	pictureBytes   = 320 << 10

	// worstApart is the least distance between two of the worst frames.
	worstApart = 15

	// maxBoxes are gone through in an MP4 file.
	maxBoxes = 10_000
)

// posesCost is what one reply of poses may cost. A point costs 1, and a frame, an animal and a track's name
// each animalCost. A test lowers it.
var posesCost = 20_000

// These bound a real process, which synctest cannot wait for, so tests lower them.
var (
	// decodeTimeout allows for importing sleap-io from a cold network drive.
	decodeTimeout = 2 * time.Minute
	// decoderIdle is how long the decoder stays without a request.
	decoderIdle = 2 * time.Minute
)
