// Package wire has the text verbs (VERB::arg::arg) that peers of the Python
// sleap-rtc exchange, their JSON arguments, and the channel that carries them.
package wire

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

// Sep stands between a verb and its arguments. The protocol cannot escape it.
const Sep = "::"

// The verbs that a client sends.
const (
	VerbJobSubmit   = "JOB_SUBMIT"
	VerbJobStop     = "JOB_STOP"
	VerbJobCancel   = "JOB_CANCEL"
	VerbControl     = "CONTROL_COMMAND"
	VerbGetInfo     = "FS_GET_INFO"
	VerbGetMounts   = "FS_GET_MOUNTS"
	VerbListDir     = "FS_LIST_DIR"
	VerbResolve     = "FS_RESOLVE"
	VerbUsePath     = "USE_WORKER_PATH"
	VerbUploadCheck = "FILE_UPLOAD_CHECK"
	VerbUploadStart = "FILE_UPLOAD_START"
	VerbUploadEnd   = "FILE_UPLOAD_END"
	VerbPackageType = "PACKAGE_TYPE"
	VerbOutputDir   = "OUTPUT_DIR"
)

// The verbs that a worker sends.
const (
	VerbJobAccepted       = "JOB_ACCEPTED"
	VerbJobRejected       = "JOB_REJECTED"
	VerbJobProgress       = "JOB_PROGRESS"
	VerbJobComplete       = "JOB_COMPLETE"
	VerbJobFailed         = "JOB_FAILED"
	VerbJobLog            = "JOB_LOG"
	VerbRedraw            = "CR"
	VerbProgressReport    = "PROGRESS_REPORT"
	VerbModelType         = "MODEL_TYPE"
	VerbInferenceBegin    = "INFERENCE_BEGIN"
	VerbInferenceLog      = "INFERENCE_LOG"
	VerbInferenceProgress = "INFERENCE_PROGRESS"
	VerbInferenceComplete = "INFERENCE_COMPLETE"
	VerbInferenceFailed   = "INFERENCE_FAILED"
	VerbInferenceSkipped  = "INFERENCE_SKIPPED"
	VerbInfo              = "FS_INFO_RESPONSE"
	VerbMounts            = "FS_MOUNTS_RESPONSE"
	VerbListing           = "FS_LIST_RESPONSE"
	VerbResolved          = "FS_RESOLVE_RESPONSE"
	VerbVideos            = "FS_CHECK_VIDEOS_RESPONSE"
	VerbError             = "FS_ERROR"
	VerbPathOK            = "WORKER_PATH_OK"
	VerbPathError         = "WORKER_PATH_ERROR"
	VerbUploadCacheHit    = "FILE_UPLOAD_CACHE_HIT"
	VerbUploadReady       = "FILE_UPLOAD_READY"
	VerbUploadProgress    = "FILE_UPLOAD_PROGRESS"
	VerbUploadComplete    = "FILE_UPLOAD_COMPLETE"
	VerbUploadError       = "FILE_UPLOAD_ERROR"
	VerbFileMeta          = "FILE_META"
	VerbEndOfFile         = "END_OF_FILE"
)

const (
	// KeepAlive is a binary frame that both sides send and neither answers.
	KeepAlive = "KEEP_ALIVE"
	// StderrMark starts a line of a job's standard error.
	StderrMark = "[stderr] "
)

// The codes of FS_ERROR and of a rejected job's faults.
const (
	CodeAccessDenied   = "ACCESS_DENIED"
	CodePathNotFound   = "PATH_NOT_FOUND"
	CodeTooBroad       = "PATTERN_TOO_BROAD"
	CodeMountNotFound  = "MOUNT_NOT_FOUND"
	CodeInvalidRequest = "INVALID_REQUEST"
	CodeNotAllowed     = "NOT_ALLOWED"
	CodeInvalidPath    = "INVALID_PATH"
	CodeMissingConfig  = "MISSING_CONFIG"
	CodeConfigParse    = "CONFIG_PARSE_ERROR"
)

// Channel is a connection to a Python peer.
type Channel struct{ room.Conn }

// Say sends a verb and its arguments. aiortc fails on text that is not UTF-8.
func (c Channel) Say(ctx context.Context, parts ...string) error {
	message := strings.ToValidUTF8(strings.Join(parts, Sep), "\ufffd")
	if len(message) > MaxMessage {
		const format = "a %s message of %d bytes is over the Python tool's limit of %d"
		return room.Errorf(room.CodeTooLarge, format, parts[0], len(message), MaxMessage)
	}
	return c.Send(ctx, []byte(message), true)
}

// SendData sends file bytes, in frames of which none reads as a keep-alive.
func (c Channel) SendData(ctx context.Context, data []byte) error {
	for len(data) > 0 {
		n := min(len(data), dataChunk)
		if string(data[:n]) == KeepAlive {
			n--
		}
		if err := c.Send(ctx, data[:n], false); err != nil {
			return err
		}
		data = data[n:]
	}
	return nil
}

// Next returns the next frame that is not a keep-alive.
func (c Channel) Next(ctx context.Context) (frame []byte, text bool, err error) {
	for {
		frame, text, err = c.Recv(ctx)
		if err != nil || string(frame) != KeepAlive {
			return frame, text, err
		}
	}
}

// StayAlive sends keep-alives until ctx ends.
func (c Channel) StayAlive(ctx context.Context) {
	Every(ctx, keepAliveEvery, func() {
		_ = c.Send(ctx, []byte(KeepAlive), false) // The reader sees a broken channel.
	})
}

// Every calls do once a period, until ctx ends.
func Every(ctx context.Context, period time.Duration, do func()) {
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

// AsJSON encodes one of this package's own messages, which cannot fail.
func AsJSON(v any) string {
	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		panic(fmt.Sprintf("pycompat: encoding a %T: %v", v, err))
	}
	return DefuseJSON(strings.TrimSuffix(buf.String(), "\n"))
}

// The Python API knows a verb by how a message starts, and the Python CLI by
// finding it anywhere in one. So text that is not ours may hold none at all.
var (
	leadingVerb = regexp.MustCompile(`^[A-Z]+_[A-Z]`)
	innerVerb   = regexp.MustCompile(`([A-Z]):(:+)`)
)

// Defuse returns text that no Python peer takes for a control message.
func Defuse(text string) string {
	if strings.Contains(text, Sep) {
		text = innerVerb.ReplaceAllString(text, "$1: $2")
	}
	if leadingVerb.MatchString(text) {
		return " " + text
	}
	return text
}

// DefuseJSON is [Defuse] for JSON, where it can keep the meaning: two colons in a
// row occur only inside a string.
func DefuseJSON(encoded string) string { return strings.ReplaceAll(encoded, Sep, `:\u003a`) }

// Explain joins a cause and its next step into one short line.
func Explain(cause, hint string) string {
	if hint != "" {
		cause += " (" + hint + ")"
	}
	return safetext.Clip(safetext.Line(safetext.Clip(cause, MaxErrorText)), MaxErrorText)
}

// ErrorText is err as the last argument of a verb.
func ErrorText(err error) string {
	e := room.AsError(err)
	return Defuse(Explain(e.Error(), e.Hint))
}

// DownloadsFolder is where the GUI has its uploads put, inside the folder that
// its user chose.
const DownloadsFolder = "sleap_rtc_downloads"
