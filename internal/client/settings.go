package client

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// ComparedJobs is how many of a worker's newest trainings and trackings are listed with their settings.
const ComparedJobs = 100

// Comparable returns the ids of the first [ComparedJobs] jobs that have settings.
func Comparable(jobs []room.Job) (ids []string) {
	for _, job := range jobs {
		if job.Kind != room.JobRun && job.BatchID == "" && len(ids) < ComparedJobs {
			ids = append(ids, job.ID)
		}
	}
	return ids
}

// Settings returns the settings of jobs, by their ids. An older worker has none.
func (c *Client) Settings(ctx context.Context, ids []string) (map[string]room.Settings, error) {
	welcome, err := c.Welcome(ctx)
	if err != nil || !welcome.Worker.Has(room.FeatureRuns) {
		return nil, err
	}
	all := map[string]room.Settings{}
	for len(ids) > 0 {
		var reply room.SettingsReply
		request := room.SettingsRequest{JobIDs: ids[:min(len(ids), room.MaxSettingsJobs)]}
		if err := c.Call(ctx, room.TypeJobSettings, request, &reply); err != nil || len(reply.Settings) == 0 {
			return all, err
		}
		for _, settings := range reply.Settings[:min(len(ids), len(reply.Settings))] {
			all[ids[0]] = settings
			ids = ids[1:]
		}
	}
	return all, nil
}
