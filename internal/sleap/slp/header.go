package slp

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp/hdf5"
)

const (
	// maxTracks is the most tracks in one file, and maxTrackText the bytes that describe one.
	maxTracks    = 200_000
	maxTrackText = 4096
	// A header of more than maxHeaderValues values is not decoded, and a node's name is cut to maxNodeName characters.
	maxHeaderValues = 200_000
	maxHeaderText   = 16 << 20
	maxNodeName     = 200
)

// Skeleton is the first skeleton of a file.
type Skeleton struct {
	Nodes []string
	// Edges are pairs of indices into Nodes.
	Edges [][2]int
}

// Skeleton returns nothing where the skeleton cannot be read: points can be shown without it.
func (p *Predictions) Skeleton() Skeleton { return readSkeleton(p.file) }

// Videos is [Labels.Videos], without saying which have no labels.
func (p *Predictions) Videos() ([]Video, error) { return readVideos(p.file) }

// Format is what a file says of a video's pictures. What it does not say is zero.
type Format struct {
	Frames        int64
	Width, Height int
	// Dataset has the frames of a video in an HDF5 file, and Layout is sleap-io's word for the order of their axes.
	Dataset, Layout string
}

// Formats has one for each of [Predictions.Videos].
func (p *Predictions) Formats() ([]Format, error) {
	dataset, err := p.file.Member("videos_json")
	if err != nil {
		return nil, err
	}
	rows, err := dataset.Strings()
	formats := make([]Format, len(rows))
	for i, row := range rows {
		var stored struct {
			Backend struct {
				Shape   [3]int
				Dataset string
				Layout  string `json:"input_format"`
			}
		}
		_ = json.Unmarshal([]byte(row), &stored) // A video can be shown without these.
		b := stored.Backend
		formats[i] = Format{Frames: int64(b.Shape[0]), Height: b.Shape[1], Width: b.Shape[2], Dataset: b.Dataset, Layout: b.Layout}
	}
	return formats, err
}

// Cropped reports whether the points of some video count from a part of its picture.
func (p *Predictions) Cropped() bool {
	_, err := p.file.Member("video_crops")
	return err == nil
}

// HasShapes reports whether the file has masks, boxes or bare centroids, which some models find in place of poses.
func (p *Predictions) HasShapes() bool {
	return slices.ContainsFunc([]string{"masks", "bboxes", "centroids", "rois", "label_images"}, func(name string) bool {
		_, err := p.file.Member(name)
		return err == nil
	})
}

// Tracks returns the names of the tracks.
func (p *Predictions) Tracks() ([]string, error) {
	dataset, err := p.file.Member("tracks_json")
	if err != nil {
		return nil, err
	}
	if count, _ := dataset.Len(); count > maxTracks {
		return nil, fmt.Errorf("it has more than the limit of %d tracks", maxTracks)
	}
	names, err := dataset.Strings()
	if err != nil {
		return nil, err
	}
	for i, row := range names {
		// A row is the frame in which the track began, which sleap-io leaves at 0, and its name.
		var fields [2]json.RawMessage
		if len(row) > maxTrackText || json.Unmarshal([]byte(row), &fields) != nil || json.Unmarshal(fields[1], &names[i]) != nil {
			return nil, errors.New("the name of a track is damaged")
		}
	}
	return names, nil
}

// graph is a skeleton as the metadata has it. Its numbers are indices into the list of all skeletons' nodes.
type graph struct {
	Nodes []struct{ ID uint }
	Links []struct {
		Source, Target uint
		Type           linkType
	}
}

// linkType is spelled out where it first occurs, and later referred to by its number, from 1.
type linkType struct {
	Definition *[2]struct {
		Value [1]int `json:"py/tuple"`
	} `json:"py/reduce"`
	Reference int `json:"py/id"`
}

func readSkeleton(file *hdf5.File) (skeleton Skeleton) {
	group, err := file.Member("metadata")
	if err != nil {
		return skeleton
	}
	text, err := group.Attribute("json")
	if err != nil {
		return skeleton
	}
	return parseSkeleton(text)
}

func parseSkeleton(text string) (skeleton Skeleton) {
	if len(text) > maxHeaderText || strings.Count(text, ",") > maxHeaderValues {
		return skeleton
	}
	// A skeleton has its graph at the top, or under nx_graph.
	var metadata struct {
		Nodes     []struct{ Name string }
		Skeletons [1]struct {
			graph
			Nested *graph `json:"nx_graph"`
		}
	}
	if json.Unmarshal([]byte(text), &metadata) != nil {
		return skeleton
	}
	g := metadata.Skeletons[0].graph
	if nested := metadata.Skeletons[0].Nested; nested != nil {
		g = *nested
	}
	for i, node := range metadata.Nodes {
		metadata.Nodes[i].Name = strings.Clone(safetext.Clip(node.Name, maxNodeName))
	}
	var ids []uint
	for _, node := range g.Nodes {
		if node.ID < uint(len(metadata.Nodes)) && len(ids) < maxNodes {
			ids = append(ids, node.ID)
			skeleton.Nodes = append(skeleton.Nodes, metadata.Nodes[node.ID].Name)
		}
	}
	skeleton.Edges = g.edges(ids)
	return skeleton
}

// edges leaves out the links that say which nodes mirror each other.
func (g graph) edges(ids []uint) (edges [][2]int) {
	const body = 1
	var defined []int
	for _, link := range g.Links[:min(len(g.Links), 4*maxNodes)] {
		kind := link.Type.Reference
		if link.Type.Definition != nil {
			kind = link.Type.Definition[1].Value[0]
			defined = append(defined, kind)
		} else if kind > 0 && kind <= len(defined) {
			kind = defined[kind-1]
		}
		from, to := slices.Index(ids, link.Source), slices.Index(ids, link.Target)
		if kind == body && from >= 0 && to >= 0 {
			edges = append(edges, [2]int{from, to})
		}
	}
	return edges
}
