// Package fault gives an error the two things a person at a terminal needs
// beside its cause: what to do next, and which exit code it stands for.
package fault

import (
	"errors"
	"fmt"
)

// Kind classifies a failure. Its value is the process's exit code.
type Kind int

// The kinds follow sysexits(3) where it has a code for them.
const (
	Failed      Kind = 1
	Usage       Kind = 2
	Unreachable Kind = 69
	Refused     Kind = 77
)

// Error is a failure with a kind and next steps.
type Error struct {
	kind  Kind
	text  string
	err   error
	hints []string
}

// New formats an error as fmt.Errorf does, %w included.
func New(kind Kind, format string, args ...any) *Error {
	err := fmt.Errorf(format, args...)
	return &Error{kind: kind, text: err.Error(), err: err}
}

// Hint adds a next step and returns e.
func (e *Error) Hint(format string, args ...any) *Error {
	e.hints = append(e.hints, fmt.Sprintf(format, args...))
	return e
}

// Because makes e match cause, whose words it replaces, and returns e.
func (e *Error) Because(cause error) *Error {
	e.err = cause
	return e
}

func (e *Error) Error() string { return e.text }
func (e *Error) Unwrap() error { return e.err }

// Kind returns the class of the failure.
func (e *Error) Kind() Kind { return e.kind }

// Hints returns the next steps added to e itself.
func (e *Error) Hints() []string { return e.hints }

// KindOf returns the kind of the outermost error in the chain that has one.
func KindOf(err error) Kind {
	var kinded interface{ Kind() Kind }
	if errors.As(err, &kinded) {
		return kinded.Kind()
	}
	return Failed
}

// HintsOf returns the next steps of the outermost error in the chain that has
// any. The public packages cannot import this one, so any error with a
// Hints() []string method counts.
func HintsOf(err error) []string {
	var hinted interface {
		error
		Hints() []string
	}
	for errors.As(err, &hinted) {
		if hints := hinted.Hints(); len(hints) > 0 {
			return hints
		}
		err = errors.Unwrap(hinted)
	}
	return nil
}
