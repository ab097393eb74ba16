package review

import (
	"bufio"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

//go:embed frames.py
var framesScript []byte

// question is a line to frames.py, and answer a line from it.
type question struct {
	Frames []wantedFrame `json:"frames"`
	Bytes  int           `json:"bytes"`
}

type wantedFrame struct {
	Path  string `json:"path"`
	Frame int64  `json:"frame"`
	// Dataset and Layout are for frames in an HDF5 file.
	Dataset string `json:"dataset"`
	Layout  string `json:"layout"`
}

type answer struct {
	room.Pictures
	Error string `json:"error"`
}

// decoder has the trainer's sleap-io decode frames. All peers take turns with one process, which ends when it is idle.
type decoder struct {
	python Python
	turns  chan func(context.Context)
	cancel context.CancelFunc
	done   sync.WaitGroup
	// running belongs to the goroutine that takes the turns.
	running *process
}

func startDecoder(python Python) *decoder {
	ctx, cancel := context.WithCancel(context.Background())
	d := &decoder{python: python, turns: make(chan func(context.Context)), cancel: cancel}
	d.done.Go(func() {
		defer d.stop()
		for {
			var idle <-chan time.Time
			if d.running != nil {
				idle = time.After(decoderIdle)
			}
			select {
			case turn := <-d.turns:
				turn(ctx)
			case <-idle:
				d.stop()
			case <-ctx.Done():
				return
			}
		}
	})
	return d
}

func (d *decoder) close() {
	d.cancel()
	d.done.Wait()
}

func (d *decoder) stop() {
	if d.running != nil {
		d.running.stop()
		d.running = nil
	}
}

func (d *decoder) available() error {
	if program, _ := d.python(); program == "" {
		return room.Errorf(room.CodeUnsupported, "the worker needs sleap-nn's Python to decode this video").
			WithHint("start the worker with --sleap-python PATH")
	}
	return nil
}

func (d *decoder) decode(ctx context.Context, frames []wantedFrame) (room.Pictures, error) {
	if err := d.available(); err != nil {
		return room.Pictures{}, err
	}
	answered := make(chan answer, 1)
	turn := func(life context.Context) { answered <- d.ask(life, question{Frames: frames, Bytes: pictureBytes}) }
	select {
	case d.turns <- turn:
	case <-ctx.Done():
		return room.Pictures{}, ctx.Err()
	}
	select {
	case a := <-answered:
		if a.Error != "" {
			name := filepath.Base(frames[0].Path)
			return room.Pictures{}, room.Errorf(room.CodeFailed, "sleap-io cannot decode %s: %.300s", name, a.Error)
		}
		return a.Pictures, nil
	case <-ctx.Done():
		return room.Pictures{}, ctx.Err()
	}
}

func (d *decoder) ask(life context.Context, q question) answer {
	if d.running == nil {
		started, err := startProcess(life, d.python)
		if err != nil {
			return answer{Error: err.Error()}
		}
		d.running = started
	}
	a, err := d.running.ask(q)
	if err != nil {
		d.stop()
		return answer{Error: err.Error()}
	}
	return a
}

// process is frames.py while it runs.
type process struct {
	questions *os.File
	answers   *bufio.Scanner
	cancel    context.CancelFunc
	ended     chan struct{}
}

func startProcess(life context.Context, python Python) (*process, error) {
	// Python imports from its script's folder, so that must be one in which no peer can write.
	dir, err := os.MkdirTemp("", "sleap-rtc-frames")
	if err != nil {
		return nil, err
	}
	stdin, questions, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, os.Remove(dir))
	}
	answers, stdout := io.Pipe()
	ctx, cancel := context.WithCancel(life)
	context.AfterFunc(ctx, func() { _ = answers.Close() })
	p := &process{questions: questions, answers: bufio.NewScanner(answers), cancel: cancel, ended: make(chan struct{})}
	p.answers.Buffer(nil, room.MaxFrame)
	go func() {
		defer close(p.ended)
		program, env := python()
		script := filepath.Join(dir, "frames.py")
		err := os.WriteFile(script, framesScript, 0o600)
		if err == nil {
			argv := []string{program, script}
			cmd := proc.Command{Path: program, Argv: argv, Dir: dir, Env: env, Stdin: stdin, Stdout: stdout, Stderr: io.Discard}
			_, err = proc.Run(ctx, cmd)
		}
		_ = stdout.CloseWithError(err)
		_ = stdin.Close()
		_ = os.RemoveAll(dir)
	}()
	return p, nil
}

func (p *process) ask(q question) (a answer, err error) {
	timeout := time.AfterFunc(decodeTimeout, p.cancel)
	_ = json.NewEncoder(p.questions).Encode(q) // If the process has gone, the lack of an answer says so.
	answered := p.answers.Scan()
	switch inTime := timeout.Stop(); {
	case !inTime:
		return a, errors.New("it gave no answer in " + decodeTimeout.String())
	case !answered && p.answers.Err() != nil:
		return a, p.answers.Err()
	case !answered:
		return a, errors.New("its Python ended without an answer")
	case json.Unmarshal(p.answers.Bytes(), &a) != nil || (a.Error == "" && len(a.JPEG) == 0):
		return a, errors.New("its Python gave an answer that makes no sense")
	}
	return a, nil
}

func (p *process) stop() {
	_ = p.questions.Close()
	p.cancel()
	<-p.ended
}
