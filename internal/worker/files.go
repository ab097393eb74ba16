package worker

import (
	"context"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// FilesConfig says which folders the worker serves.
type FilesConfig struct {
	Mounts     []room.Mount
	WorkingDir string
	// private is what is never served, even inside a mount. Run sets it.
	private files.Private
}

type fileService struct {
	tree         *files.Tree
	shared       *files.Shared
	stopWatching context.CancelFunc
	watching     sync.WaitGroup

	mu      sync.Mutex
	uploads map[uint32]*upload
}

func openFiles(cfg Config, events *room.Log) (*fileService, error) {
	tree, err := files.OpenServed(cfg.Files.Mounts, cfg.Files.WorkingDir, cfg.Files.private)
	if err != nil {
		return nil, err
	}
	expectDrives(cfg, tree)
	ctx, cancel := context.WithCancel(context.Background())
	f := &fileService{tree: tree, shared: files.Share(tree, events), stopWatching: cancel, uploads: map[uint32]*upload{}}
	f.watching.Go(func() { f.shared.Watch(ctx) })
	return f, nil
}

func (f *fileService) requests() map[string]request {
	return map[string]request{
		room.TypeList:        {read: true, serve: withoutContext(f.tree.List)},
		room.TypeStat:        {read: true, serve: withoutContext(f.tree.Describe)},
		room.TypeFileRead:    {read: true, serve: withoutContext(f.read)},
		room.TypeFileHash:    {read: true, serve: decoded(f.hash)},
		room.TypeFileGet:     {read: true, serve: decoded(f.get)},
		room.TypeFolderSizes: {read: true, serve: decoded(f.folderSizes)},
		room.TypeDiskCheck:   {repeatable: true, serve: decoded(f.checkDisk)},
		room.TypeFileEdit:    {serve: decoded(f.edit)},

		room.TypeMkdir:        {repeatable: true, serve: withoutContext(f.tree.MakeFolder)},
		room.TypeFileTraits:   {repeatable: true, serve: withoutContext(f.tree.AddTraits)},
		room.TypeFileLink:     {serve: withoutContext(f.tree.Link)},
		room.TypeFilePut:      {repeatable: true, serve: decoded(f.put)},
		room.TypeUploadOpen:   {repeatable: true, serve: decoded(f.openUpload)},
		room.TypeUploadCheck:  {repeatable: true, serve: decoded(f.checkUpload)},
		room.TypeUploadCommit: {repeatable: true, serve: decoded(f.commitUpload)},
		room.TypeUploadAbort:  {repeatable: true, serve: decoded(f.abortUpload)},
	}
}

func (f *fileService) read(r room.PathRequest) (room.FileContent, error) {
	return f.shared.Read(r.Path)
}

func (f *fileService) edit(ctx context.Context, _ call, e room.FileEdit) (any, error) {
	return f.shared.Edit(ctx, e)
}

func withoutContext[Request, Reply any](serve func(Request) (Reply, error)) func(context.Context, call) (any, error) {
	return decoded(func(_ context.Context, _ call, r Request) (any, error) { return serve(r) })
}

// describe adds the working directory, the mounts and the shared files.
func (f *fileService) describe(w *room.Welcome) {
	w.Worker.WorkingDir, w.Worker.Mounts, w.Files = f.tree.WorkingDir(), f.tree.Mounts(), f.shared.Files()
	w.Worker.Features = append(w.Worker.Features, room.FeatureManageFiles, room.FeatureSync, room.FeatureDisk)
}

func (f *fileService) close() {
	f.stopWatching()
	_, _ = drive.Glance(func() (any, error) {
		f.watching.Wait()
		return nil, nil
	}, f.tree.WorkingDir())
	f.tree.Close()
}
