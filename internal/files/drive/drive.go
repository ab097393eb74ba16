// Package drive copes with network drives, which can hang, and which remember for a while that a name was missing.
//
// A call into a drive that hangs cannot be cancelled. [Do] leaves it behind, and from then on lets no further
// call in until the drive answers. Slow work is never given up: only a drive that does not answer a probe counts
// as hung. That is a fact about the machine, so the process has one list of them.
package drive

import (
	"context"
	"io"
	"time"
)

// Do returns what work returns, unless the drive of one of the absolute paths hangs or ctx ends.
// work may then still finish later, so it must share no variable with the caller. A result that comes so late is closed.
func Do[T any](ctx context.Context, work func() (T, error), paths ...string) (T, error) {
	var result T
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err = Check(paths...); err == nil {
			result, err = work()
		}
	}()
	hangs := make(chan error, 1)
	watchdog := time.AfterFunc(suspectAfter, func() { watch(paths, done, hangs) })

	var failure error
	select {
	case <-done:
		watchdog.Stop()
		return result, err
	case failure = <-hangs:
	case <-ctx.Done():
		failure = ctx.Err()
	}
	go func() {
		<-done
		watchdog.Stop()
		if err == nil {
			closeLate(result)
		}
	}()
	var none T
	return none, failure
}

// Run is [Do] for work that has no result, and that is waited for while the drives answer.
func Run(work func() error, paths ...string) error {
	_, err := Do(context.Background(), func() (struct{}, error) { return struct{}{}, work() }, paths...)
	return err
}

// Glance is [Do] for a look that the caller can do without. It waits only briefly.
func Glance[T any](look func() (T, error), path string) (T, error) {
	ctx, cancel := context.WithTimeout(context.Background(), glanceFor)
	defer cancel()
	return Do(ctx, look, path)
}

// AwaitAnswer returns once the drives of the paths answer. It fails only if ctx ends.
func AwaitAnswer(ctx context.Context, paths ...string) error {
	for ctx.Err() == nil && Probe(paths...) != nil {
		select {
		case <-ctx.Done():
		case <-time.After(suspectAfter):
		}
	}
	return ctx.Err()
}

// AwaitHang returns once any drive is known to hang, or ctx ends. It probes those of the paths.
func AwaitHang(ctx context.Context, paths ...string) error {
	for pause := suspectAfter; ; pause = probeEvery {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		for m := range hung.Range {
			return hungError{m.(mount).point}
		}
		if err := Probe(paths...); err != nil {
			return err
		}
	}
}

func watch(paths []string, done <-chan struct{}, hangs chan<- error) {
	for {
		if err := Probe(paths...); err != nil {
			hangs <- err
			return
		}
		select {
		case <-done:
			return
		case <-time.After(probeEvery):
		}
	}
}

func closeLate(result any) {
	switch open := result.(type) {
	case io.Closer:
		_ = open.Close()
	case interface{ Close() }:
		open.Close()
	}
}
