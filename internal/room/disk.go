package room

// The requests of [FeatureDisk].
const (
	TypeDiskCheck   = "disk-check"   // DiskCheck, no body
	TypeFolderSizes = "folder-sizes" // FolderSizes, FolderSizesReply
)

// FeatureDisk says that a worker has these requests.
const FeatureDisk = "disk"

const (
	// MaxMeasured folders are named in one request.
	MaxMeasured = 200
	// MinFreeToTrain bytes must be free for a training's results, or the worker refuses it.
	MinFreeToTrain = 50_000_000
	// MinFreeToTrack is the same for a tracking.
	MinFreeToTrack = 5_000_000
	// LowDisk is the free space below which a training is warned.
	LowDisk = 1_000_000_000
)

// MakeRoomHint is the next step when a worker's disk is full.
const MakeRoomHint = "`sleap-rtc ls` shows what each folder takes, and `sleap-rtc rm` makes room"

// DiskCheck is refused if so many bytes do not fit. It reserves nothing.
type DiskCheck struct {
	// Path is a folder, which need not exist. What broken transfers have left in it is not needed again.
	Path  string `json:"path"`
	Bytes int64  `json:"bytes"`
}

// FolderSizes asks what some folders within Path take.
type FolderSizes struct {
	Path  string   `json:"path"`
	Names []string `json:"names"`
}

// FolderSizesReply has a size for each name, and the disk of Path if that can be measured.
type FolderSizesReply struct {
	Sizes []FolderSize `json:"sizes"`
	Disk  *Disk        `json:"disk,omitempty"`
}

// FolderSize adds up the files at all levels of a folder.
type FolderSize struct {
	Bytes int64 `json:"bytes"`
	// AtLeast says that a part could not be read, or not in time.
	AtLeast bool `json:"atLeast,omitempty"`
}

// MinFree is the room that a job of this kind needs for its results, at the very least.
func (k JobKind) MinFree() int64 {
	switch k {
	case JobTrain:
		return MinFreeToTrain
	case JobTrack, JobBatch:
		return MinFreeToTrack
	case JobRun: // It may be what makes room.
	}
	return 0
}
