package dashboard

import (
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// formOptions gives the page the table from which it draws its forms.
func formOptions(call) (any, error) {
	return map[room.JobKind][]sleap.FormOption{
		room.JobTrain: sleap.Form(room.JobTrain),
		room.JobTrack: sleap.Form(room.JobTrack),
	}, nil
}

// trackMany submits a tracking of folders, patterns or several videos. The page submits other jobs over its socket.
func (s *site) trackMany(c call) (any, error) {
	var body struct {
		Spec  room.JobSpec `json:"spec"`
		Paths []string     `json:"paths"`
	}
	if err := c.decodeUpTo(&body, room.MaxFrame); err != nil {
		return nil, err
	}
	if body.Spec.Kind != room.JobTrack || body.Spec.Track == nil || len(body.Paths) == 0 {
		return nil, room.Errorf(room.CodeBadRequest, "this route takes a tracking's spec and its paths")
	}
	worker, err := s.connect(c)
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	job, err := stage.TrackOnWorker(c.Context(), worker.Client, body.Spec, body.Paths)
	return room.JobReply{Job: job}, err
}

// newerModel lets the form warn, as track does, of a model that was trained again.
func (s *site) newerModel(c call) (any, error) {
	worker, err := s.connect(c)
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	return map[string]string{"newer": stage.NewerOnWorker(c.Context(), worker.Client, c.URL.Query().Get("path"))}, nil
}
