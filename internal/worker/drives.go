package worker

import (
	"context"
	"encoding/json"
	"io/fs"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
)

// guard serves a request or a stream, unless the drive of a file that its frame names hangs.
// That failure names the drive, and serve is left behind.
func (f *fileService) guard(frame []byte, serve func() (any, error)) (any, error) {
	var named struct {
		Path   *string `json:"path"`
		From   *string `json:"from"`
		Handle uint32  `json:"handle"`
	}
	_ = json.Unmarshal(frame, &named) // serve reports what is wrong with the frame.
	var paths []string
	for _, path := range []*string{named.Path, named.From} {
		if path != nil {
			paths = append(paths, *path)
		}
	}
	if named.Path == nil && named.Handle != 0 {
		if u, _ := f.upload(named.Handle); u != nil {
			paths = append(paths, u.path)
		}
	}
	if len(paths) == 0 {
		return serve()
	}
	return files.Guard(f.tree, serve, paths...)
}

// locateInput is for the paths of jobs. Their checks go on to open the files, so a cache's answer is not enough.
func (f *fileService) locateInput(path string) (string, fs.FileInfo, error) {
	if err := f.tree.Probe(path); err != nil {
		return "", nil, err
	}
	return f.tree.Locate(path)
}

// unlessHung runs the worker's shutdown. While a drive hangs it waits only hungPatience for that.
func (w *Worker) unlessHung(shutDown func() error) error {
	paths := []string{w.cfg.StateDir, w.cfg.Jobs.StateDir}
	for _, mount := range w.files.tree.Mounts() {
		paths = append(paths, mount.Path)
	}
	ended := make(chan error, 1)
	go func() { ended <- shutDown() }()
	watching, stopWatching := context.WithCancel(context.Background())
	defer stopWatching()
	hangs := make(chan error, 1)
	go func() { hangs <- drive.AwaitHang(watching, paths...) }()

	overdue := time.After(hungPatience)
	var hung error
	select {
	case err := <-ended:
		return err
	case <-w.jobs.queue.Lost():
		return w.errReplaced()
	case hung = <-hangs:
	}
	select {
	case err := <-ended:
		return err
	case <-w.jobs.queue.Lost():
		return w.errReplaced()
	case <-overdue:
		w.cfg.Logger.Error("ending without having tidied up", "err", hung)
		return nil
	}
}

func (w *Worker) errReplaced() error {
	const format = "another worker named %s took over the jobs while this one or its drive stood still, so this one ends"
	return fault.New(fault.Failed, format, w.cfg.Name).Hint("the jobs go on there; to run both workers, give each its own --name")
}
