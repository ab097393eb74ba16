package client

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Export has the worker make tables of the predictions of jobs that have ended. done is
// called for each job in turn, with why it has no tables, or "".
func (c *Client) Export(ctx context.Context, ids, formats []string, done func(id, failure string)) error {
	if err := c.Require(ctx, room.FeatureExports, "--export"); err != nil {
		return err
	}
	for len(ids) > 0 {
		var reply room.ExportReply
		request := room.ExportRequest{JobIDs: ids[:min(len(ids), room.MaxExportJobs)], Formats: formats}
		if err := c.Call(ctx, room.TypeJobExport, request, &reply); err != nil {
			return err
		}
		if len(reply.Failures) == 0 || len(reply.Failures) > len(request.JobIDs) {
			return room.Errorf(room.CodeFailed, "the worker answered for %d of %d jobs", len(reply.Failures), len(request.JobIDs))
		}
		for i, failure := range reply.Failures {
			done(ids[i], failure)
		}
		ids = ids[len(reply.Failures):]
	}
	return nil
}
