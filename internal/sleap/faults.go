package sleap

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// Faults gathers all that is wrong with a job, so that one try shows it.
type Faults struct {
	List []room.Fault
	hint string
}

// Add records a fault of a field. The path may be empty.
func (f *Faults) Add(field, code, path, format string, args ...any) {
	const longest = 300
	if len(f.List) >= maxCountedFaults {
		return
	}
	fault := room.Fault{
		Field:   field,
		Code:    code,
		Path:    safetext.Clip(path, longest),
		Message: safetext.Clip(fmt.Sprintf(format, args...), 2*longest),
	}
	if !slices.Contains(f.List, fault) {
		f.List = append(f.List, fault)
	}
}

// Bad records a value that makes no sense.
func (f *Faults) Bad(field, format string, args ...any) {
	f.Add(field, room.CodeBadRequest, "", format, args...)
}

// TooMany records a limit that was passed.
func (f *Faults) TooMany(field, format string, args ...any) {
	f.Add(field, room.CodeTooLarge, "", format, args...)
}

// Hint sets the next step, unless there is one.
func (f *Faults) Hint(hint string) {
	if f.hint == "" {
		f.hint = hint
	}
}

// MissingVideo records a video that a labels file needs.
func (f *Faults) MissingVideo(field, labels, stored, where string) {
	f.Add(field, room.CodeNotFound, stored, "the video %s of %s is %s", stored, labels, where)
	f.Hint(movedVideosHint)
}

const movedVideosHint = "say where the videos are with --prefix-map OLD NEW, export a .pkg.slp, or put them beside " +
	"the labels, with those of one name each in its own folder, as in day1/cam.mp4"

// SharedVideo records that a guess took one file for two videos, unless rival is empty.
func (f *Faults) SharedVideo(field, stored, rival, file string) {
	if rival != "" {
		f.Add(field, room.CodeConflict, stored, "%s and %s are two videos, and %s could be either", rival, stored, file)
		f.Hint(movedVideosHint)
	}
}

// Err is nil, or a [*room.Error] with the faults, in the order of the options of a kind of job.
func (f *Faults) Err(kind room.JobKind) error {
	if len(f.List) == 0 {
		return nil
	}
	position := func(fault room.Fault) uint {
		field, _, _ := strings.Cut(fault.Field, "[")
		// A field that is no option has the index -1, which as a uint sorts last.
		return uint(slices.IndexFunc(Options(kind), func(o Option) bool { return o.Field == field }))
	}
	slices.SortStableFunc(f.List, func(a, b room.Fault) int { return cmp.Compare(position(a), position(b)) })
	e := room.Errorf(room.CodeBadRequest, "the job was not started: it has %d faults", len(f.List))
	switch len(f.List) {
	case 1:
		e = room.Errorf(f.List[0].Code, "the job was not started: it has a fault")
	case maxCountedFaults:
		e.Message += " or more"
	}
	e.Faults, e.Hint = f.List[:min(len(f.List), maxFaults)], f.hint
	return e
}

// Text reports whether a value can reach the trainer unchanged.
func (f *Faults) Text(field, value string, longest int) bool {
	switch {
	case len(value) > longest:
		f.TooMany(field, "it is longer than %d bytes", longest)
	case !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl):
		f.Bad(field, "%q holds a control character; rename it", value)
	case strings.Contains(value, "${"):
		f.Bad(field, "%q holds ${, which sleap-nn would expand; rename it", value)
	default:
		return true
	}
	return false
}
