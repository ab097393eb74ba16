package room

// The requests of [FeatureReview].
const (
	TypeReview         = "review"          // ReviewRequest, Review
	TypeReviewTimeline = "review-timeline" // ReviewRequest, Timeline
	TypeReviewPoses    = "review-poses"    // ReviewRequest, Poses
	TypeReviewPictures = "review-pictures" // ReviewRequest, Pictures
)

// FeatureReview says that a worker serves a file of predictions by ranges of frames.
const FeatureReview = "review"

// ReviewRequest names one video of a labels file, and but for [TypeReview] its frames From to before To.
type ReviewRequest struct {
	Path  string `json:"path"`
	Video int    `json:"video,omitempty"`
	From  int64  `json:"from,omitempty"`
	To    int64  `json:"to,omitempty"`
}

// Review is what a viewer needs to know of one video's predictions before it asks for any of them.
type Review struct {
	// Videos are those of the file that have frames in it.
	Videos []ReviewVideo `json:"videos"`
	Nodes  []string      `json:"nodes"`
	Edges  [][2]int      `json:"edges"`
	// Frames is the length of the video, and First the first frame that the file has.
	Frames int64 `json:"frames"`
	First  int64 `json:"first"`
	// Width and Height are left out where the file does not say.
	Width  int `json:"width,omitempty"`
	Height int `json:"height,omitempty"`
	// Usual is the number of animals that most frames have.
	Usual int `json:"usual"`
	// Worst are frames, the worst first: those furthest from Usual, then those with the lowest score.
	// No two are neighbours.
	Worst []int64 `json:"worst"`
	// Changes are the frames in which a track begins or ends, in order. MoreChanges were left out at the end.
	Changes     []int64 `json:"changes"`
	MoreChanges int     `json:"moreChanges,omitempty"`

	// File is the video on the worker, if it is an MP4 whose frames have known times. Those lie on the
	// straight lines between the points of Clock, each a frame and its seconds, within a quarter of a frame.
	File  string       `json:"file,omitempty"`
	Clock [][2]float64 `json:"clock,omitempty"`
	// NoPictures says why [TypeReviewPictures] would be refused.
	NoPictures *Error `json:"noPictures,omitempty"`
	// Warning says why the video may not be the one that was tracked.
	Warning string `json:"warning,omitempty"`
}

// ReviewVideo is one video of a labels file.
type ReviewVideo struct {
	Index int    `json:"index"`
	Name  string `json:"name"`
}

// Timeline divides a range of frames into equal stretches. One of which the file has no frame is null.
type Timeline struct {
	Stretches []*Stretch `json:"stretches"`
}

// Stretch has the fewest and the most animals in one of its frames, and the scores of the animals, if any has one.
type Stretch struct {
	Fewest int      `json:"fewest"`
	Most   int      `json:"most"`
	Lowest *float32 `json:"lowest,omitempty"`
	Mean   *float32 `json:"mean,omitempty"`
}

// Poses has all that the file has of the frames before To, which may be fewer than were asked for.
type Poses struct {
	To     int64        `json:"to"`
	Frames []PosedFrame `json:"frames"`
	// Tracks names the tracks of these frames.
	Tracks map[int]string `json:"tracks"`
}

// PosedFrame is the animals of one frame.
type PosedFrame struct {
	Frame   int64  `json:"frame"`
	Animals []Pose `json:"animals"`
}

// Pose is one animal. A person's label has no score.
type Pose struct {
	Track *int     `json:"track,omitempty"`
	Score *float32 `json:"score,omitempty"`
	// Points has x and y for each node, or null. The centre of the top left pixel is 0, 0.
	Points []*[2]float32 `json:"points"`
}

// Pictures has the first frames of a range as JPEG, at least one. They may be smaller than Width and Height.
type Pictures struct {
	Width  int      `json:"width"`
	Height int      `json:"height"`
	JPEG   [][]byte `json:"jpeg"`
}
