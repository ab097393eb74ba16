package stage

import (
	"context"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// input is a file or folder that a job reads.
type input struct {
	// local is its absolute path on this machine, and info what is there. Both are zero if only the worker has it.
	local string
	info  fs.FileInfo
	// images, if set, are the only files of a folder that count.
	images []string
	// remote is its path on the worker. For an upload that is known only afterwards.
	remote string
}

// locate finds what the user named. A path that nobody has is a fault, and gives nil.
func (v *survey) locate(ctx context.Context, field, given string) *input {
	if in := v.locateLocal(ctx, given, nil); in != nil {
		return in
	}
	return v.locateRemote(ctx, field, given)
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
	if refusal := room.AsError(err); refusal.Code == room.CodeNotFound {
		v.Add(field, refusal.Code, given, "%s does not exist, here or on the worker", given)
		v.Hint("`sleap-rtc client ls` shows the worker's files")
	} else {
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
func (v *survey) locateLocal(ctx context.Context, given string, images []string) *input {
	local, err := filepath.Abs(given)
	if err != nil || given == "" {
		return nil
	}
	if in := v.known[local]; in != nil {
		in.images = append(in.images, images...)
		return in
	}
	info, err := os.Stat(local)
	if err != nil {
		return nil
	}
	in := &input{local: local, info: info, images: slices.Clone(images)}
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
	twins := []string{filepath.ToSlash(in.local)}
	if in.info.IsDir() {
		twins = append(twins, path.Join("models", filepath.Base(in.local)))
	}
	for _, twin := range twins {
		if there, ok := v.onWorker(ctx, twin); ok && v.same(ctx, in, twin, there) {
			return twin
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
	if _, isModel := modelFiles(in); isModel || !in.info.IsDir() {
		newer := "which is newer"
		if there.Modified > in.info.ModTime().UnixMilli() {
			newer = "although the worker's is newer"
		}
		const format = "%s differs from the worker's %s; using this machine's, %s. For the worker's, give its full path"
		v.Warnf(format, given, there.Path, newer)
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
			return !v.sameContent(ctx, filepath.Join(in.local, name), path.Join(remote, name))
		})
	case in.info.IsDir():
		return sameTime(in.info, there)
	case in.info.Size() > sleap.MaxConfigBytes && sameTime(in.info, there):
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

func (s *Stager) sameContent(ctx context.Context, local, remote string) bool {
	info, err := os.Stat(local)
	if there, ok := s.onWorker(ctx, remote); err != nil || !ok || there.Size != info.Size() {
		return false
	}
	var theirs room.RangeReply
	if s.Client.Call(ctx, room.TypeFileHash, room.Range{Path: remote, Length: info.Size()}, &theirs) != nil {
		return false
	}
	ours, _, err := digestAndSize(ctx, local, nil)
	return err == nil && ours == theirs.SHA256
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
