package stage

import (
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// uploadDigits of an upload's digest name its folder.
const uploadDigits = 16

// upload says what and how much is to be sent, and sends it.
func (v *survey) upload(ctx context.Context, kind room.JobKind) error {
	var lacking []*input
	var total int64
	for _, in := range v.uploads {
		missing, err := v.planUpload(ctx, in)
		if err != nil {
			return err
		}
		if missing < 0 {
			v.to.detailf("%s is already on the worker", filepath.Base(in.local))
			continue
		}
		lacking = append(lacking, in)
		total += missing
		v.announce(in)
	}
	// For one video of a batch, the worker's own check of each file is as early.
	if _, ofBatch := v.to.(*member); total > 0 && !ofBatch {
		if err := v.Client.CheckRoom(ctx, sleap.UploadsDir, total+kind.MinFree()); err != nil {
			return err
		}
	}
	if total > 0 {
		v.to.detailf("uploading %s, in %d of the job's inputs", humanize.Bytes(uint64(total)), len(lacking))
	}
	for _, in := range lacking {
		if err := v.send(ctx, in); err != nil {
			return err
		}
	}
	return nil
}

// planUpload names an upload's folder after its content, so that a second job finds
// it there, and a changed file never replaces one that a job is reading. It returns
// how many bytes the worker seems to lack, or -1 if it is sure to have them all.
func (v *survey) planUpload(ctx context.Context, in *input) (missing int64, err error) {
	if in.digest, err = v.digest(ctx, in.files); err != nil {
		return 0, fmt.Errorf("cannot read %s: %w", in.local, err)
	}
	in.remote = path.Join(sleap.UploadsDir, in.digest[:uploadDigits], slashpath.Name(filepath.ToSlash(in.local)))
	there, ok := v.onWorker(ctx, in.remote)
	if !ok && !in.info.IsDir() && v.linkRenamed(ctx, in.remote) {
		there, ok = v.onWorker(ctx, in.remote)
	}
	if !ok || !sameShape(in.info, there) {
		for _, file := range in.files {
			missing += file.Size
		}
		return missing, nil
	}
	if !v.isWhole(ctx, in, there) {
		return 0, nil
	}
	in.remote = there.Path
	return -1, nil
}

// isWhole judges an earlier upload that has the right shape.
func (v *survey) isWhole(ctx context.Context, in *input, there room.StatReply) bool {
	if there.Dir {
		return v.native && v.hasAll(ctx, in.local, in.remote, in.only())
	}
	// A Python worker keeps no times, but writes in order, so a file of the full size is whole.
	return !v.native || sameTime(in.info, there) || v.sameContent(ctx, in.local, in.remote)
}

// only names the files that go up of a folder.
func (in *input) only() (names []string) {
	for _, file := range in.files {
		if file.Name != "" {
			names = append(names, file.Name[1:])
		}
	}
	return names
}

// unchanged fails for a file that may no longer have its digest.
func (in *input) unchanged() error {
	now, err := os.Stat(in.local)
	if err != nil || now.IsDir() || (now.Size() == in.info.Size() && now.ModTime().Equal(in.info.ModTime())) {
		return nil // The transfer reports a file that is gone.
	}
	return room.Errorf(room.CodeConflict, "%s changed while the job was being prepared", in.local).
		WithHint("run the command again once nothing is writing to it")
}

func (v *survey) send(ctx context.Context, in *input) error {
	if err := in.unchanged(); err != nil {
		return err
	}
	how, end := v.to.watch(in.remote)
	// The folder is named after the content, so a file that differs there is damaged.
	how.Force = true
	how.Memory = v.Memory
	how.Lineage = lineageOf(in.local)
	how.Digest = in.digest
	how.Only = in.only()
	moved, err := transfer.Put(ctx, v.Client, in.local, in.remote, how)
	end()
	if err != nil {
		return err
	}
	in.remote = moved.Path
	switch name := filepath.Base(in.local); {
	case moved.Skipped > 0 && moved.Bytes == 0:
		v.to.detailf("%s is already on the worker", name)
	case !in.info.IsDir() && moved.Bytes < in.info.Size():
		v.to.detailf("uploaded %s to %s; only %s of it had to be sent", name, moved.Path, humanize.Bytes(uint64(moved.Bytes)))
	default:
		v.to.detailf("uploaded %s to %s", name, moved.Path)
	}
	return nil
}

// savedVersion is what SLEAP's "Save As" counts up in a name.
var savedVersion = regexp.MustCompile(`\.v\d+\.`)

// lineageOf is the same for each save of a file.
func lineageOf(local string) string {
	abs, _ := filepath.Abs(local) // Without it the file is only sent whole.
	return filepath.Join(filepath.Dir(abs), savedVersion.ReplaceAllString(filepath.Base(abs), "."))
}

// linkRenamed spares the upload of a file that went up before under another name, and reports whether it made a link.
func (v *survey) linkRenamed(ctx context.Context, remote string) bool {
	if !v.native {
		return false
	}
	dir, name := path.Split(remote)
	folder, err := v.Client.List(ctx, dir)
	unfit := func(e room.Entry) bool { return e.Dir || e.Name == name }
	if err != nil || len(folder.Entries) == 0 || slices.ContainsFunc(folder.Entries, unfit) {
		return false
	}
	return v.Client.Call(ctx, room.TypeFileLink, room.FileLink{From: dir + folder.Entries[0].Name, Path: remote}, nil) == nil
}
