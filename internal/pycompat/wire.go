// Package pycompat lets this program work with the Python sleap-rtc, whose
// peers exchange text verbs (VERB::arg::arg) in place of room frames.
//
// It only translates. [Server] turns a Python client's verbs into requests to
// our worker, over a connection with that client's role, so the worker's own
// checks of roles, paths and jobs apply. [Adapt] turns our client's requests
// into verbs for a Python worker. docs/migrating.md says what works in each mix.
package pycompat

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// sep stands between a verb and its arguments. The protocol cannot escape it.
const sep = "::"

// The verbs that a client sends.
const (
	verbJobSubmit   = "JOB_SUBMIT"
	verbJobStop     = "JOB_STOP"
	verbJobCancel   = "JOB_CANCEL"
	verbControl     = "CONTROL_COMMAND"
	verbGetInfo     = "FS_GET_INFO"
	verbGetMounts   = "FS_GET_MOUNTS"
	verbListDir     = "FS_LIST_DIR"
	verbResolve     = "FS_RESOLVE"
	verbUsePath     = "USE_WORKER_PATH"
	verbUploadCheck = "FILE_UPLOAD_CHECK"
	verbUploadStart = "FILE_UPLOAD_START"
	verbUploadEnd   = "FILE_UPLOAD_END"
	verbPackageType = "PACKAGE_TYPE"
)

// The verbs that a worker sends.
const (
	verbJobAccepted       = "JOB_ACCEPTED"
	verbJobRejected       = "JOB_REJECTED"
	verbJobProgress       = "JOB_PROGRESS"
	verbJobComplete       = "JOB_COMPLETE"
	verbJobFailed         = "JOB_FAILED"
	verbJobLog            = "JOB_LOG"
	verbRedraw            = "CR"
	verbProgressReport    = "PROGRESS_REPORT"
	verbModelType         = "MODEL_TYPE"
	verbInferenceBegin    = "INFERENCE_BEGIN"
	verbInferenceLog      = "INFERENCE_LOG"
	verbInferenceProgress = "INFERENCE_PROGRESS"
	verbInferenceComplete = "INFERENCE_COMPLETE"
	verbInferenceFailed   = "INFERENCE_FAILED"
	verbInferenceSkipped  = "INFERENCE_SKIPPED"
	verbInfo              = "FS_INFO_RESPONSE"
	verbMounts            = "FS_MOUNTS_RESPONSE"
	verbListing           = "FS_LIST_RESPONSE"
	verbResolved          = "FS_RESOLVE_RESPONSE"
	verbVideos            = "FS_CHECK_VIDEOS_RESPONSE"
	verbError             = "FS_ERROR"
	verbPathOK            = "WORKER_PATH_OK"
	verbPathError         = "WORKER_PATH_ERROR"
	verbUploadCacheHit    = "FILE_UPLOAD_CACHE_HIT"
	verbUploadReady       = "FILE_UPLOAD_READY"
	verbUploadProgress    = "FILE_UPLOAD_PROGRESS"
	verbUploadComplete    = "FILE_UPLOAD_COMPLETE"
	verbUploadError       = "FILE_UPLOAD_ERROR"
	verbFileMeta          = "FILE_META"
	verbEndOfFile         = "END_OF_FILE"
)

const (
	// keepAlive is a binary frame that both sides send and neither answers.
	keepAlive = "KEEP_ALIVE"
	// stderrMark starts a line of a job's standard error.
	stderrMark = "[stderr] "
)

// The codes of FS_ERROR and of a rejected job's faults.
const (
	codeAccessDenied   = "ACCESS_DENIED"
	codePathNotFound   = "PATH_NOT_FOUND"
	codeTooBroad       = "PATTERN_TOO_BROAD"
	codeMountNotFound  = "MOUNT_NOT_FOUND"
	codeInvalidRequest = "INVALID_REQUEST"
	codeNotAllowed     = "NOT_ALLOWED"
	codeInvalidPath    = "INVALID_PATH"
	codeMissingConfig  = "MISSING_CONFIG"
	codeConfigParse    = "CONFIG_PARSE_ERROR"
)

// channel is a connection to a Python peer.
type channel struct{ room.Conn }

// say sends a verb and its arguments. aiortc fails on text that is not UTF-8.
func (c channel) say(ctx context.Context, parts ...string) error {
	message := strings.ToValidUTF8(strings.Join(parts, sep), "\ufffd")
	if len(message) > maxMessage {
		return room.Errorf(room.CodeTooLarge, "a %s message of %d bytes is over the Python tool's limit of %d", parts[0], len(message), maxMessage)
	}
	return c.Send(ctx, []byte(message), true)
}

// sendData sends file bytes, in frames of which none reads as a keep-alive.
func (c channel) sendData(ctx context.Context, data []byte) error {
	for len(data) > 0 {
		n := min(len(data), dataChunk)
		if string(data[:n]) == keepAlive {
			n--
		}
		if err := c.Send(ctx, data[:n], false); err != nil {
			return err
		}
		data = data[n:]
	}
	return nil
}

// next returns the next frame that is not a keep-alive.
func (c channel) next(ctx context.Context) (frame []byte, text bool, err error) {
	for {
		if frame, text, err = c.Recv(ctx); err != nil || string(frame) != keepAlive {
			return frame, text, err
		}
	}
}

func (c channel) stayAlive(ctx context.Context) {
	every(ctx, keepAliveEvery, func() {
		_ = c.Send(ctx, []byte(keepAlive), false) // The reader sees a broken channel.
	})
}

func every(ctx context.Context, period time.Duration, do func()) {
	tick := time.NewTicker(period)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			do()
		case <-ctx.Done():
			return
		}
	}
}

// asJSON encodes one of this package's own messages, which cannot fail.
func asJSON(v any) string {
	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		panic(fmt.Sprintf("pycompat: encoding a %T: %v", v, err))
	}
	return defuseJSON(strings.TrimSuffix(buf.String(), "\n"))
}

// The Python API knows a verb by how a message starts, and the Python CLI by
// finding it anywhere in one. So text that is not ours may hold none at all.
var (
	leadingVerb = regexp.MustCompile(`^[A-Z]+_[A-Z]`)
	innerVerb   = regexp.MustCompile(`([A-Z]):(:+)`)
)

// defuse returns text that no Python peer takes for a control message.
func defuse(text string) string {
	if strings.Contains(text, sep) {
		text = innerVerb.ReplaceAllString(text, "$1: $2")
	}
	if leadingVerb.MatchString(text) {
		return " " + text
	}
	return text
}

// defuseJSON is defuse for JSON, where it can keep the meaning: two colons in a
// row occur only inside a string.
func defuseJSON(encoded string) string { return strings.ReplaceAll(encoded, sep, `:\u003a`) }

// explain joins a cause and its next step into one short line.
func explain(cause, hint string) string {
	if hint != "" {
		cause += " (" + hint + ")"
	}
	return safetext.Clip(safetext.Line(safetext.Clip(cause, maxErrorText)), maxErrorText)
}

// errorText is err as the last argument of a verb.
func errorText(err error) string {
	e := room.AsError(err)
	return defuse(explain(e.Error(), e.Hint))
}
