package transfer

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// Failure is a file or folder that did not arrive.
type Failure struct {
	Path    string `json:"path"` // relative to the transfer's top
	Message string `json:"message"`
	err     error
}

func newFailure(rel string, err error) Failure { return Failure{rel, err.Error(), err} }

// endsAll reports whether every other file would meet err too.
func endsAll(ctx context.Context, err error) bool {
	return ctx.Err() != nil || fault.KindOf(err) != fault.Failed || errors.Is(err, errDisconnected) ||
		errors.Is(err, peer.ErrTampered) || room.HasCode(err, room.CodeUnsupported)
}

// errDisconnected marks the errors of a client that has given up or was closed.
var errDisconnected = errors.New("there is no connection")

// disconnected keeps the words of its error.
type disconnected struct{ error }

func (d disconnected) Unwrap() error      { return d.error }
func (disconnected) Is(target error) bool { return target == errDisconnected }

// ConcernsOneSource reports whether the transfer of another file or folder may succeed after err.
func ConcernsOneSource(ctx context.Context, err error) bool { return err != nil && !endsAll(ctx, err) }

// summarise names the failures. It has the code and the hint of the first.
func summarise(failures []Failure) error {
	if len(failures) == 0 {
		return nil
	}
	var named []string
	for _, f := range failures[:min(len(failures), maxNamedFailures)] {
		named = append(named, fmt.Sprintf("%s (%s)", f.Path, f.Message))
	}
	if rest := len(failures) - len(named); rest > 0 {
		named = append(named, fmt.Sprintf("and %d more, which --json lists", rest))
	}
	return fault.New(fault.Failed, "all but %d arrived: %s", len(failures), strings.Join(named, "; ")).Because(failures[0].err)
}
