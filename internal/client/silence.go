package client

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// errSilent marks a worker whose connection holds, and which sends nothing on it.
var errSilent = errors.New("has sent nothing")

const silenceHint = "look at the worker's log and at its disks, and restart it if it hangs"

// awaited completes "waiting for the worker to".
var awaited = map[string]string{
	room.TypePing:         "answer",
	room.TypeStatus:       "tell its status",
	room.TypeList:         "list a folder",
	room.TypeFolderSizes:  "measure the folders",
	room.TypeDiskCheck:    "measure its disk",
	room.TypeStat:         "look up a file",
	room.TypeMkdir:        "make a folder",
	room.TypeFileMove:     "move a file",
	room.TypeFileRemove:   "remove files",
	room.TypeFileRead:     "send a file",
	room.TypeFileGet:      "send a file",
	room.TypeFileEdit:     "store a file",
	room.TypeFilePut:      "store a file",
	room.TypeFileHash:     "compare a file",
	room.TypeUploadOpen:   "start an upload",
	room.TypeUploadCheck:  "check an upload",
	room.TypeUploadCommit: "check and store an upload",
	room.TypeLabels:       "read the labels",
	room.TypeLabelsRelink: "give the labels new video paths",
	room.TypeVideoFind:    "look for a video",
	room.TypeJobSubmit:    "check and accept the job",
	room.TypeJobExport:    "make the tables",
	room.TypeJobRetry:     "check and accept the job",
	room.TypeBatchAdd:     "add videos to the batch",
	room.TypeJobList:      "list its jobs",
	room.TypeJobGet:       "describe the job",
	room.TypeJobSettings:  "describe its jobs",
	room.TypeJobOutput:    "send the job's output",
	room.TypeJobStop:      "stop the job",
	room.TypeJobCancel:    "cancel the job",
}

func describeRequest(frameType string) string {
	return cmp.Or(awaited[frameType], "answer the request "+frameType)
}

// quickRequests take no longer for a larger file, folder or job. Others may take any time while the worker answers pings.
var quickRequests = map[string]bool{
	room.TypePing: true, room.TypeStat: true, room.TypeMkdir: true, room.TypeFileRead: true, room.TypeUploadOpen: true,
	room.TypeJobList: true, room.TypeJobGet: true, room.TypeJobOutput: true, room.TypeJobMetrics: true,
}

// awaitReply gives up on a quick request after quickTimeout.
func (c *Client) awaitReply(ctx context.Context, frameType string, pending *room.Pending, reply any) error {
	if !quickRequests[frameType] {
		return pending.Wait(ctx, reply)
	}
	bounded, cancel := context.WithTimeout(ctx, quickTimeout)
	defer cancel()
	err := pending.Wait(bounded, reply)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return fault.New(fault.Unreachable, "worker %s did not %s in %v", c.opts.Worker, describeRequest(frameType), quickTimeout).
			Hint(silenceHint)
	}
	return err
}

// watch returns when ctx or the link ends. It says what takes long, pings a worker that is
// quiet, and fails the link if that gets no answer. Workers of every release answer a ping
// beside their slow requests. Silence is counted in ticks, so this machine's sleep is none.
func (c *Client) watch(ctx context.Context, link *room.Link) {
	var pinging sync.WaitGroup
	defer pinging.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	var quiet time.Duration
	var frames uint64
	var told time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-link.Done():
			return
		case <-ticker.C:
		}
		now := link.Activity()
		if now.Oldest != "" && time.Since(now.Since) >= tellAfter && time.Since(told) >= tellEvery && c.opts.OnWait != nil {
			told = time.Now()
			c.opts.OnWait(c.opts.Worker, describeRequest(now.Oldest))
		}
		// The adapter has time-outs for a Python worker. One of ours reads no ping while all of its places are taken.
		if now.Frames != frames || !c.Info().Native || (now.Answered && now.Waiting > servedAtOnce) {
			frames = now.Frames
			quiet = 0
			continue
		}
		quiet += watchEvery
		switch quiet {
		case pingAfter:
			pinging.Go(func() { _ = link.Call(ctx, room.TypePing, nil, nil) }) // Any frame will do as an answer.
		case maxSilence:
			link.Fail(fault.New(fault.Unreachable, "worker %s %w for %v, while asked to %s",
				c.opts.Worker, errSilent, maxSilence, describeRequest(cmp.Or(now.Oldest, room.TypePing))).Hint(silenceHint))
		}
	}
}

// silentFromTheStart returns the failure of a link on which the worker has answered nothing. After
// any other silence a new connection is worth a try.
func silentFromTheStart(link *room.Link) error {
	if cause := link.Cause(); errors.Is(cause, errSilent) && !link.Activity().Answered {
		return cause
	}
	return nil
}
