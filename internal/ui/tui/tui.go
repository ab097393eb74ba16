// Package tui shows a room in the terminal: its workers, their jobs with log
// and loss, and one worker's files.
//
// Background tasks write what they learn into the model under its lock, and the
// screen is drawn from it at a bounded rate, so a job's flood of output cannot
// starve the keyboard.
package tui

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

type tab int

const (
	jobsTab tab = iota
	filesTab
	workersTab
	tabCount
)

// UI is a connected terminal interface.
type UI struct {
	options     client.Options
	downloadDir string

	root    scope
	tasks   sync.WaitGroup
	changed chan struct{}

	mu            sync.Mutex // guards all below, and everything that they point to
	width, height int
	tab           tab
	session       *session
	connecting    bool
	workers       []client.Listing
	workerCursor  int
	relayErr      error
	notice        notice
	// question, if set, is shown in place of the notice. The key y runs onYes.
	question string
	onYes    func()
}

type notice struct {
	text   string
	failed bool
}

// scope is the life of a group of tasks.
type scope struct {
	ctx    context.Context //nolint:containedctx // Key presses start tasks, and bring no context.
	cancel context.CancelFunc
}

func newScope(ctx context.Context) scope {
	ctx, cancel := context.WithCancel(ctx)
	return scope{ctx, cancel}
}

// Connect reaches a worker, so that a failure is reported before the screen is
// taken over. Downloads go to downloadDir. The caller must close the UI.
func Connect(ctx context.Context, options client.Options, downloadDir string) (*UI, error) {
	options.Logger = slog.New(slog.DiscardHandler) // A log line would tear the screen.
	u := &UI{
		options:     options,
		downloadDir: downloadDir,
		root:        newScope(ctx),
		changed:     make(chan struct{}, 1),
	}
	if err := u.connect(options); err != nil {
		u.Close()
		return nil, err
	}
	u.tasks.Go(func() { u.pollWorkers(u.root.ctx) })
	return u, nil
}

// Run shows the UI until the user quits or Connect's context ends.
func (u *UI) Run() error {
	_, err := tea.NewProgram(u, tea.WithContext(u.root.ctx), tea.WithoutSignalHandler()).Run()
	if u.root.ctx.Err() != nil {
		return u.root.ctx.Err()
	}
	return err
}

// Close disconnects. Jobs go on.
func (u *UI) Close() {
	u.root.cancel()
	u.tasks.Wait()
}

// apply changes the model for a task, unless the task has been cancelled. As tasks
// are cancelled under the same lock, a late result never lands on another job or worker.
func (u *UI) apply(ctx context.Context, change func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if ctx.Err() == nil {
		change()
		signal(u.changed)
	}
}

// signal wakes the reader of c, without blocking.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// start runs a task, and shows its error.
func (u *UI) start(ctx context.Context, task func(context.Context) error) {
	u.tasks.Go(func() {
		if err := task(ctx); err != nil {
			u.apply(ctx, func() { u.showError(err) })
		}
	})
}

func (u *UI) showNotice(format string, args ...any) {
	u.notice = notice{text: fmt.Sprintf(format, args...)}
}

func (u *UI) showError(err error) {
	u.notice = notice{text: err.Error(), failed: true}
	if hints := fault.HintsOf(err); len(hints) > 0 {
		u.notice.text += "; " + hints[0]
	}
}

type redraw struct{}

func (u *UI) awaitChange() tea.Msg {
	select {
	case <-u.changed:
		time.Sleep(frameGap)
		return redraw{}
	case <-u.root.ctx.Done():
		return nil
	}
}

// Init implements tea.Model.
func (u *UI) Init() tea.Cmd { return u.awaitChange }

// Update implements tea.Model.
func (u *UI) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	u.mu.Lock()
	defer u.mu.Unlock()
	switch msg := msg.(type) {
	case redraw:
		return u, u.awaitChange
	case tea.WindowSizeMsg:
		u.width, u.height = msg.Width, msg.Height
	case tea.KeyPressMsg:
		key := msg.String()
		awaitsInput := u.question != "" || u.session.list.typing
		if key == "ctrl+c" || (key == "q" && !awaitsInput) {
			return u, tea.Quit
		}
		u.press(key)
	}
	return u, nil
}
