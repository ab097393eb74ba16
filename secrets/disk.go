package secrets

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/gofrs/flock"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// readText reads UTF-8 or UTF-16, with or without a byte-order mark. Our files
// start with ASCII, so a zero among the first two bytes gives UTF-16 away.
func readText(path string, limit int64) (string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() || info.Size() > limit {
		return "", fmt.Errorf("%s is not a file of at most %d bytes", path, limit)
	}
	var raw []byte
	err = patiently(func() error {
		raw, err = os.ReadFile(path)
		return err
	})
	if err != nil {
		return "", err
	}
	var unmarked transform.Transformer = transform.Nop
	switch bytes.IndexByte(raw[:min(2, len(raw))], 0) {
	case 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case 1:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked), raw)
	if err != nil || !utf8.Valid(text) {
		return "", fmt.Errorf("%s is not UTF-8 or UTF-16 text", path)
	}
	return string(bytes.Trim(text, "\ufeff\x1a \t\r\n")), nil
}

// writeAtomic writes data beside path and has put give it its name, so that a reader
// sees all of it or none.
func writeAtomic(path string, data []byte, perm fs.FileMode, put func(temp, path string) error) error {
	path = behindLinks(path)
	dir, _ := filepath.Split(path)
	temp, err := os.CreateTemp(dir+".", ".new-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temp.Name()) }()
	_, writeErr := temp.Write(data)
	_ = temp.Chmod(perm) // It starts as 0600, and some shares have no modes.
	if err := errors.Join(writeErr, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return put(temp.Name(), path)
}

func rename(from, to string) error {
	return patiently(func() error { return os.Rename(from, to) })
}

// patiently repeats a step for a moment, while Windows refuses it. There a file that another
// command is reading cannot be replaced, and one that it is replacing cannot be read.
func patiently(step func() error) error {
	const sharingViolation = syscall.Errno(32)
	deadline := time.Now().Add(heldPatience)
	for {
		err := step()
		held := errors.Is(err, fs.ErrPermission) || errors.Is(err, sharingViolation)
		if runtime.GOOS != "windows" || !held || time.Now().After(deadline) {
			return err
		}
		time.Sleep(lockPoll)
	}
}

// behindLinks returns the file that a symlink at path leads to, if there is one. It leaves the folders on the way to the
// system, as [filepath.EvalSymlinks] fails behind a junction of Windows. The result may have "..", and must not be cleaned.
func behindLinks(path string) string {
	for {
		target, notLink := os.Readlink(path)
		if _, broken := os.Stat(path); notLink != nil || broken != nil {
			return path
		}
		if dir, _ := filepath.Split(path); !filepath.IsAbs(target) {
			target = dir + target
		}
		path = target
	}
}

// modeWarnings has a warning if path has any of the forbidden permissions. fix is the argument for chmod.
func modeWarnings(path string, forbidden fs.FileMode, fix string) []string {
	info, err := os.Stat(path)
	if err != nil || runtime.GOOS == "windows" || info.Mode()&forbidden == 0 {
		return nil
	}
	const warning = "other users have access to %s (permissions %04o); run `chmod %s %s`"
	return []string{fmt.Sprintf(warning, path, info.Mode().Perm(), fix, path)}
}

// lock keeps other writers of path out. Where the filesystem refuses locks, as
// NFS and Lustre mounts may, a folder stands in: making one is atomic everywhere.
func lock(path string) (unlock func(), err error) {
	ctx, cancel := context.WithTimeout(context.Background(), lockTimeout)
	defer cancel()
	file := flock.New(path + ".lock")
	if ok, _ := file.TryLockContext(ctx, lockPoll); ok {
		return func() { _ = file.Close() }, nil
	}
	dir := path + ".lockdir"
	for ctx.Err() == nil {
		if err := os.Mkdir(dir, 0o700); !errors.Is(err, fs.ErrExist) {
			return func() { _ = os.Remove(dir) }, err
		}
		if info, err := os.Stat(dir); err == nil && time.Since(info.ModTime()) > staleLock {
			_ = os.Remove(dir)
		}
		time.Sleep(lockPoll)
	}
	return nil, withHint(fmt.Errorf("another process has held %s for %v", path, lockTimeout), "end it, and try again")
}
