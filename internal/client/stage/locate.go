package stage

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// input is a file or folder that a job reads.
type input struct {
	// local is its absolute path on this machine, and info what is there. Both are zero if only the worker has it.
	local string
	info  fs.FileInfo
	need
	// remote is its path on the worker. For an upload that is known only afterwards.
	remote string

	// files are what the gate lets go up, and outside the real paths of those that lie outside the project.
	files   []sleap.UploadFile
	outside []string
	digest  string
}

// locate finds what the user named. A path that nobody has is a fault, and gives nil.
func (v *survey) locate(ctx context.Context, given string, wanted need) *input {
	if in := v.locateLocal(ctx, given, wanted); in != nil {
		return in
	}
	return v.locateRemote(ctx, wanted.field, given)
}

func (v *survey) locateRemote(ctx context.Context, field, given string) *input {
	in := &input{remote: v.workerPath(given)}
	// An older worker reports it, with the job's other faults.
	if !v.capable {
		return in
	}
	_, err := v.Client.Stat(ctx, in.remote)
	if err == nil {
		return in
	}
	switch refusal := room.AsError(err); {
	case refusal.Code == room.CodeNotFound:
		v.Add(field, refusal.Code, given, "%s does not exist%s", given, v.anywhere())
		v.Hint("`sleap-rtc ls` shows the worker's files")
	case v.side == theWorker:
		v.Add(field, refusal.Code, given, "%v", refusal)
		v.Hint(refusal.Hint)
	default:
		v.Add(field, refusal.Code, given, "%s is not on this machine, and on the worker %v", given, refusal)
		v.Hint(refusal.Hint)
	}
	return nil
}

// workerPath reads a path that is not on this machine.
func (s *Stager) workerPath(given string) string {
	if mapped, ok := mapPath(s.Mappings, given); ok {
		return mapped
	}
	return filepath.ToSlash(given)
}

// locateLocal is nil unless this machine has the path. It takes the worker's copy, or plans an upload.
func (v *survey) locateLocal(ctx context.Context, given string, wanted need) *input {
	local, err := filepath.Abs(given)
	if err != nil || given == "" || v.side == theWorker {
		return nil
	}
	if in := v.known[local]; in != nil {
		in.images = append(in.images, wanted.images...)
		in.doubted = in.doubted || wanted.doubted
		return in
	}
	info, err := os.Stat(local)
	if err != nil {
		return nil
	}
	wanted.images = slices.Clone(wanted.images)
	in := &input{local: local, info: info, need: wanted}
	v.known[local] = in
	in.remote = v.workersCopy(ctx, in, given)
	if in.remote == "" {
		v.uploads = append(v.uploads, in)
	}
	return in
}

// workersCopy returns a path at which the worker has the same, or "".
func (v *survey) workersCopy(ctx context.Context, in *input, given string) string {
	mapped, isMapped := mapPath(v.Mappings, given)
	if !isMapped {
		mapped, isMapped = mapPath(v.Mappings, in.local)
	}
	if isMapped {
		// A worker that cannot compare content is taken at the mapping's word.
		if there, ok := v.onWorker(ctx, mapped); ok && sameShape(in.info, there) && (!v.native || v.same(ctx, in, mapped, there)) {
			return mapped
		}
	}
	twin := filepath.ToSlash(in.local)
	if there, ok := v.onWorker(ctx, twin); ok && v.same(ctx, in, twin, there) {
		return twin
	}
	if names, _ := modelFiles(in); len(names) > 0 || sleap.IsWeights(in.local) {
		if trained := v.trainedThere(ctx, in); trained != "" {
			return trained
		}
	}
	// The worker's labels of that name could be saved again while the job waits. An upload cannot.
	if v.compareNamesake(ctx, in, given) && !sleap.IsLabels(given) {
		return filepath.ToSlash(given)
	}
	return ""
}

// compareNamesake reports whether the path as given leads to the same on the
// worker. If it leads to something else there, the user may have meant that.
func (v *survey) compareNamesake(ctx context.Context, in *input, given string) bool {
	remote := v.workerPath(given)
	there, ok := v.onWorker(ctx, remote)
	if !ok || !v.native {
		return false
	}
	if v.same(ctx, in, remote, there) {
		return true
	}
	_, isModel := modelFiles(in)
	if isModel {
		// A name such as "." leads to some folder on any worker.
		_, isModel = v.onWorker(ctx, slashpath.Join(remote, sleap.Checkpoint))
	}
	if isModel || !in.info.IsDir() {
		newer := "which is newer"
		if there.Modified > in.info.ModTime().UnixMilli() {
			newer = "although the worker's is newer"
		}
		const format = "%s differs from the worker's %s; using this machine's, %s. For the worker's, give its full path"
		v.to.warnf(format, given, there.Path, newer)
	}
	return false
}

// onWorker reports false for any failure. A lost connection is reported later, by [survey.err].
func (s *Stager) onWorker(ctx context.Context, remote string) (room.StatReply, bool) {
	there, err := s.Client.Stat(ctx, remote)
	return there, err == nil
}

// same reports whether the worker has the input's content at a path. An equal
// size and time are enough for a large file, as they show a shared drive.
func (v *survey) same(ctx context.Context, in *input, remote string, there room.StatReply) bool {
	switch names, isModel := modelFiles(in); {
	case !sameShape(in.info, there):
		return false
	case !v.native:
		return v.sameByTime(ctx, in, remote, there)
	case isModel:
		return !slices.ContainsFunc(names, func(name string) bool {
			return !v.sameContent(ctx, filepath.Join(in.local, name), slashpath.Join(remote, name))
		})
	case in.info.IsDir():
		// A folder's own time stays when an image in it is overwritten.
		images, _ := filesIn(in.local, sleap.IsImage) // The upload reports a folder that cannot be read.
		return sameTime(in.info, there) && v.hasAll(ctx, in.local, remote, images)
	// The checkpoints of a sweep have one size, and may be saved within one second.
	case in.info.Size() > sleap.MaxConfigBytes && sameTime(in.info, there) && kindOf(in.local) != &network:
		return true
	}
	return v.sameContent(ctx, in.local, remote)
}

// modelFiles names what makes a model of a folder.
func modelFiles(in *input) (names []string, isModel bool) {
	if !in.info.IsDir() {
		return nil, false
	}
	entries, _ := os.ReadDir(in.local) // The upload reports a folder that cannot be read.
	for _, entry := range entries {
		if sleap.IsModelFile(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names, slices.Contains(names, sleap.Checkpoint)
}

// hasAll reports whether a folder of the worker has each of the named files of a local one, with its size and time.
func (s *Stager) hasAll(ctx context.Context, local, remote string, names []string) bool {
	if len(names) == 0 {
		return true
	}
	folder, err := s.Client.List(ctx, remote)
	theirs := map[string]room.Entry{}
	for _, entry := range folder.Entries {
		theirs[entry.Name] = entry
	}
	return err == nil && !slices.ContainsFunc(names, func(name string) bool {
		info, err := os.Stat(filepath.Join(local, name))
		entry, listed := theirs[name]
		there := room.StatReply{Entry: entry}
		return err != nil || !listed || !sameShape(info, there) || !sameTime(info, there)
	})
}

// there returns the first of the places that a job could read, also outside the mounts, or nil.
func (s *Stager) there(ctx context.Context, places ...string) *input {
	var found room.PathRequest
	if err := s.Client.Call(ctx, room.TypeVideoFind, room.VideoFind{Paths: places}, &found); err != nil || found.Path == "" {
		return nil
	}
	return &input{remote: found.Path}
}

func sameShape(here fs.FileInfo, there room.StatReply) bool {
	return here.IsDir() == there.Dir && (there.Dir || here.Size() == there.Size)
}

// sameTime allows for a share that keeps whole seconds, and for a Python worker, which may not tell.
func sameTime(here fs.FileInfo, there room.StatReply) bool {
	ours, theirs := here.ModTime().UnixMilli(), there.Modified
	if second := time.Second.Milliseconds(); ours%second == 0 || theirs%second == 0 {
		return theirs == 0 || ours/second == theirs/second
	}
	return ours == theirs
}

// localName is what this machine calls an input, or "".
func (s *Stager) localName(in *input) string {
	if in.local != "" {
		return filepath.ToSlash(in.local)
	}
	return unmapPath(s.Mappings, in.remote)
}
