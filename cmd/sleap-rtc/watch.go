package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

func watchCommand() *cli.Command {
	return &cli.Command{
		Name:  "watch",
		Usage: "show who is in the room and what happens in it, until Ctrl-C",
		Flags: append([]cli.Flag{
			&cli.Int64Flag{Name: "since", Usage: "first replay the buffered events after `REV`; 0 for all of them", DefaultText: "now"},
		}, clientFlags()...),
		Action: watch,
	}
}

func watch(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	cl, err := connect(c)
	if err != nil {
		return err
	}
	defer cl.Close()
	since := optionalFlag(c, "since", c.Int64)
	show := (&watchView{lines: map[string]*safetext.Lines{}}).show
	if c.Bool("json") {
		show = showUpdateAsJSON
	}
	err = cl.Watch(c.Context, since, show)
	if c.Err() != nil {
		return nil // Ctrl-C is how a watch ends.
	}
	return err
}

func showUpdateAsJSON(u client.Update) error {
	switch {
	case u.Event != nil:
		return printJSON(u.Event)
	case u.Welcome != nil:
		return printJSON(struct {
			Type string `json:"type"`
			*room.Welcome
		}{room.TypeWelcome, u.Welcome})
	}
	return printJSON(room.Header{Type: "gap"})
}

// watchView prints whole lines only, since the output of several jobs is mixed.
type watchView struct {
	lines map[string]*safetext.Lines // by job and stream
}

func (v *watchView) show(u client.Update) error {
	if u.Gap {
		notef("some events were missed; `logs JOB` has a job's whole output")
		clear(v.lines)
	}
	if w := u.Welcome; w != nil {
		resultf("room %s, worker %s; here: %s", w.Room, w.Worker.Name, peerNames(w.Peers))
		for _, job := range w.Jobs {
			if !job.State.Ended() {
				resultf("job %s %s: %s", job.ID, stateWithReason(job), job.Summary)
			}
		}
	}
	if u.Event != nil {
		for _, line := range v.describe(u.Event) {
			resultf("%s %s", time.UnixMilli(u.Event.TS).Format(time.TimeOnly), line)
		}
	}
	return nil
}

func (v *watchView) describe(e *room.Event) []string {
	switch {
	case e.Type == room.TypeFileChanged && e.Deleted:
		return []string{"file " + e.Path + " was removed"}
	case e.Type == room.TypeFileChanged:
		return []string{"file " + e.Path + " changed"}
	case e.Kind == room.KindPeers:
		return []string{"here: " + peerNames(e.Peers)}
	case e.Output != nil:
		return prefixed(e.JobID, v.stream(e.JobID, e.Stream).Add(e.Bytes()))
	case e.Progress != nil && e.Progress.Event == room.EpochEnd:
		return prefixed(e.JobID, []string{progressLine(*e.Progress)})
	case e.Job == nil:
		return nil
	}
	var lines []string
	if e.Job.State.Ended() {
		for _, stream := range []string{room.Stdout, room.Stderr} {
			lines = append(lines, prefixed(e.JobID, v.stream(e.JobID, stream).Flush())...)
			delete(v.lines, e.JobID+stream)
		}
	}
	return append(lines, fmt.Sprintf("job %s %s: %s", e.JobID, stateWithReason(*e.Job), e.Job.Summary))
}

func (v *watchView) stream(jobID, stream string) *safetext.Lines {
	if v.lines[jobID+stream] == nil {
		v.lines[jobID+stream] = new(safetext.Lines)
	}
	return v.lines[jobID+stream]
}

func prefixed(jobID string, lines []string) []string {
	for i, line := range lines {
		lines[i] = jobID + " | " + line
	}
	return lines
}

func peerNames(peers []room.Peer) string {
	names := make([]string, len(peers))
	for i, p := range peers {
		names[i] = p.Name
		if p.Role == room.ReadOnly {
			names[i] += " (read-only)"
		}
	}
	return strings.Join(names, ", ")
}
