package slp

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp/hdf5"
)

// The limits of the poses in one file.
const (
	// MaxFrameInstances is the most animals in one frame.
	MaxFrameInstances = 1000
	// maxNodes is the most points of one animal.
	maxNodes = 1000
)

// Predictions reads the poses of a labels file, a block at a time. It is not safe for concurrent use.
type Predictions struct {
	file                                       *hdf5.File
	frames, instances, points, predictedPoints *hdf5.Table

	frameColumns    struct{ video, index, start, end hdf5.Column }
	instanceColumns struct{ kind, track, score, start, end hdf5.Column }
	// The two tables of points have their columns in different places.
	pointColumns, predictedColumns pointColumns
}

type pointColumns struct{ x, y, visible hdf5.Column }

// Frame is one frame of a video, with the animals in it.
type Frame struct {
	// Video is an index into [Labels.Videos], and Index the frame's number in that video, from 0.
	Video     int
	Index     int64
	Instances []Instance
}

// Instance is one animal in one frame.
type Instance struct {
	// Track is an index into the file's tracks, or negative for none.
	Track int
	// Predicted is false for a person's label, which has no Score.
	Predicted bool
	Score     float64

	firstPoint, nodes int64
}

// Point is in pixels, with (0, 0) at the centre of the top left one. A missing point is NaN.
type Point struct{ X, Y float64 }

// Missing reports whether the node was not found, or is hidden.
func (p Point) Missing() bool { return math.IsNaN(p.X) }

// OpenPredictions reads no pose yet. Its errors, and those of the methods, complete "cannot read PATH: ".
func OpenPredictions(source io.ReaderAt, size int64) (*Predictions, error) {
	file, err := hdf5.Open(source, size)
	if err != nil {
		return nil, err
	}
	p := &Predictions{file: file}
	type columns = map[string]*hdf5.Column
	f, i := &p.frameColumns, &p.instanceColumns
	ofPoints := func(c *pointColumns) columns { return columns{"x": &c.x, "y": &c.y, "visible": &c.visible} }
	for _, wanted := range []struct {
		name    string
		table   **hdf5.Table
		columns columns
	}{
		{"frames", &p.frames, columns{
			"video": &f.video, "frame_idx": &f.index, "instance_id_start": &f.start, "instance_id_end": &f.end,
		}},
		{"instances", &p.instances, columns{
			"instance_type": &i.kind, "track": &i.track, "score": &i.score, "point_id_start": &i.start, "point_id_end": &i.end,
		}},
		{"points", &p.points, ofPoints(&p.pointColumns)},
		{"pred_points", &p.predictedPoints, ofPoints(&p.predictedColumns)},
	} {
		table, err := file.Table(wanted.name)
		if err != nil {
			return nil, err
		}
		if err := table.Columns(wanted.columns); err != nil {
			return nil, err
		}
		*wanted.table = table
	}
	return p, nil
}

// Len returns the number of frames that the file has, in all of its videos.
func (p *Predictions) Len() int64 { return p.frames.Len() }

// Scan visits each frame in the file's order, until visit fails. The frame's Instances are used again for the next.
func (p *Predictions) Scan(visit func(row int64, frame Frame) error) error {
	var frame Frame
	left := p.instances.Len()
	for row := range p.Len() {
		var err error
		frame, err = p.readFrame(row, frame.Instances[:0])
		if err != nil {
			return err
		}
		left -= int64(len(frame.Instances))
		if left < 0 {
			return errors.New("it is damaged: its frames share their instances")
		}
		if err := visit(row, frame); err != nil {
			return err
		}
	}
	return nil
}

// Frame returns the frame that [Predictions.Scan] gave with this row.
func (p *Predictions) Frame(row int64) (Frame, error) { return p.readFrame(row, nil) }

func (p *Predictions) readFrame(row int64, instances []Instance) (Frame, error) {
	data, err := p.frames.Row(row)
	if err != nil {
		return Frame{}, err
	}
	c := &p.frameColumns
	start, end := c.start.Int(data), c.end.Int(data)
	if end-start > MaxFrameInstances {
		return Frame{}, fmt.Errorf("a frame has more than the limit of %d animals", MaxFrameInstances)
	}
	for at := start; at < end; at++ {
		instance, err := p.readInstance(at)
		if err != nil {
			return Frame{}, err
		}
		instances = append(instances, instance)
	}
	return Frame{Video: int(c.video.Int(data)), Index: c.index.Int(data), Instances: instances}, nil
}

func (p *Predictions) readInstance(row int64) (Instance, error) {
	data, err := p.instances.Row(row)
	if err != nil {
		return Instance{}, err
	}
	const predicted = 1
	c := &p.instanceColumns
	instance := Instance{
		Track:      int(c.track.Int(data)),
		Predicted:  c.kind.Int(data) == predicted,
		Score:      c.score.Float(data),
		firstPoint: c.start.Int(data),
		nodes:      c.end.Int(data) - c.start.Int(data),
	}
	if instance.nodes < 0 || instance.nodes > maxNodes {
		return Instance{}, fmt.Errorf("an animal has more than the limit of %d points", maxNodes)
	}
	return instance, nil
}

// AppendPoints appends an animal's points, one for each node of its skeleton.
func (p *Predictions) AppendPoints(points []Point, of Instance) ([]Point, error) {
	table, c := p.points, &p.pointColumns
	if of.Predicted {
		table, c = p.predictedPoints, &p.predictedColumns
	}
	for node := range of.nodes {
		data, err := table.Row(of.firstPoint + node)
		if err != nil {
			return nil, err
		}
		point := Point{X: c.x.Float(data), Y: c.y.Float(data)}
		if sum := point.X + point.Y; c.visible.Int(data) == 0 || math.IsNaN(sum) || math.IsInf(sum, 0) {
			point = Point{X: math.NaN(), Y: math.NaN()}
		}
		points = append(points, point)
	}
	return points, nil
}
