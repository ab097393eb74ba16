package store

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

// A pack is a tar file with folders that lay beside it, and saves their inodes. It never changes.
// A file in a later pack counts over one in an earlier pack, and a file in the folder itself over both.
const packFormat = "packed-v1-%06d.tar"

var packName = regexp.MustCompile(`^packed-v1-\d{6}\.tar$`)

// IsPack reports whether a file of this name is a pack.
func IsPack(name string) bool { return packName.MatchString(name) }

// Packed says where the files of one folder lie in the packs, by name.
type Packed map[string]extent

type extent struct {
	pack         string
	offset, size int64
}

// Folder is the files of one job, packed or not. It is safe for concurrent use.
type Folder struct {
	Dir    string
	packed atomic.Pointer[Packed]
}

// Add has the folder find these files too. It comes before they are removed from Dir.
func (f *Folder) Add(more Packed) {
	if len(more) == 0 {
		return
	}
	all := Packed{}
	if known := f.packed.Load(); known != nil {
		maps.Copy(all, *known)
	}
	maps.Copy(all, more)
	f.packed.Store(&all)
}

// File is an open file of a [Folder].
type File struct {
	*io.SectionReader
	io.Closer
}

// Open fails with [fs.ErrNotExist] if neither Dir nor a pack has the file.
func (f *Folder) Open(name string) (File, error) {
	file, err := portable.Open(filepath.Join(f.Dir, name))
	if err == nil {
		info, err := file.Stat()
		if err != nil {
			return File{}, errors.Join(err, file.Close())
		}
		return File{io.NewSectionReader(file, 0, info.Size()), file}, nil
	}
	at, isPacked := f.find(name)
	// A file that is there and cannot be opened may be newer than the packed one.
	if !isPacked || !errors.Is(err, fs.ErrNotExist) {
		return File{}, err
	}
	if file, err = portable.Open(at.pack); err != nil {
		return File{}, err
	}
	return File{io.NewSectionReader(file, at.offset, at.size), file}, nil
}

// Size returns 0 for a file that is missing.
func (f *Folder) Size(name string) int64 {
	if info, err := os.Stat(filepath.Join(f.Dir, name)); err == nil {
		return info.Size()
	}
	at, _ := f.find(name)
	return at.size
}

// Unpack writes a file that a pack has into Dir.
func (f *Folder) Unpack(name string) error {
	if _, isPacked := f.find(name); !isPacked {
		return nil
	}
	file, err := f.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(file)
	if err != nil {
		return err
	}
	return replace(filepath.Join(f.Dir, name), data)
}

func (f *Folder) find(name string) (at extent, ok bool) {
	if packed := f.packed.Load(); packed != nil {
		at, ok = (*packed)[name]
	}
	return at, ok
}

// ReadPack returns what a pack has directly in each folder.
func ReadPack(pack string) (map[string]Packed, error) {
	file, err := portable.Open(pack)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	folders := map[string]Packed{}
	archive := tar.NewReader(file)
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return folders, nil
		}
		var offset int64
		if err == nil {
			offset, err = file.Seek(0, io.SeekCurrent)
		}
		if err != nil {
			return nil, fmt.Errorf("%s is damaged: %w", pack, err)
		}
		folder, name, _ := strings.Cut(header.Name, "/")
		if header.Typeflag != tar.TypeReg || name != path.Base(name) {
			continue
		}
		if folders[folder] == nil {
			folders[folder] = Packed{}
		}
		folders[folder][name] = extent{pack, offset, header.Size}
	}
}

// Pack copies some folders of dir into a new pack there, and returns it as [ReadPack] does. The pack is then on the disk.
func Pack(ctx context.Context, dir string, folders []string) (map[string]Packed, error) {
	pack, err := nextPack(dir)
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(pack+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(writePack(ctx, file, dir, folders), file.Sync(), file.Close()); err != nil {
		_ = os.Remove(file.Name())
		return nil, err
	}
	if err := portable.Rename(file.Name(), pack); err != nil {
		return nil, err
	}
	if parent, err := os.Open(dir); err == nil {
		_ = parent.Sync() // Not every system can flush a folder.
		_ = parent.Close()
	}
	return ReadPack(pack)
}

func nextPack(dir string) (string, error) {
	entries, err := os.ReadDir(dir)
	last := 0
	for _, entry := range entries {
		if IsPack(entry.Name()) {
			_, _ = fmt.Sscanf(entry.Name(), packFormat, &last) // They come sorted.
		}
	}
	return filepath.Join(dir, fmt.Sprintf(packFormat, last+1)), err
}

func writePack(ctx context.Context, to io.Writer, dir string, folders []string) error {
	archive, from := tar.NewWriter(to), os.DirFS(dir)
	for _, folder := range folders {
		err := fs.WalkDir(from, folder, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Type().IsRegular() {
				err = addFile(archive, from, name)
			}
			// A job that starts meanwhile changes its folder, and keeps it.
			if errors.Is(err, fs.ErrNotExist) {
				return ctx.Err()
			}
			return errors.Join(err, ctx.Err())
		})
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

func addFile(archive *tar.Writer, from fs.FS, name string) error {
	file, err := from.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: 0o600, ModTime: info.ModTime()}); err != nil {
		return err
	}
	_, err = io.CopyN(archive, file, info.Size())
	return err
}
