package netdrive

import (
	"cmp"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// calls stands between the kernel and a file system that mirrors a folder.
type calls struct {
	fuse.RawFileSystem
	*Drive
}

// pass counts a call, holds it while the drive hangs, and then serves it.
func (c calls) pass(caller fuse.Caller, serve func() fuse.Status) fuse.Status {
	c.calls.Add(1)
	for c.hung.Load() {
		if isDying(caller.Pid) {
			return fuse.EIO
		}
		time.Sleep(100 * time.Millisecond)
	}
	if c.broken.Load() {
		return fuse.Status(syscall.ENOTCONN)
	}
	return serve()
}

// isDying reports whether a thread is exiting or has been killed. NFS lets such a one go, and FUSE by itself would not.
// It reads status, since stat cannot be read while the thread is in exec.
func isDying(thread uint32) bool {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", thread))
	_, pending, found := strings.Cut(string(status), "SigPnd:\t")
	pending, _, _ = strings.Cut(pending, "\n")
	signals, _ := strconv.ParseUint(pending, 16, 64)
	hasMemory := strings.Contains(string(status), "VmSize:")
	return found && (!hasMemory || signals&(1<<(syscall.SIGKILL-1)) != 0)
}

func (c calls) Lookup(cancel <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	c.mu.Lock()
	age := time.Since(c.missing[in.NodeId][name])
	c.mu.Unlock()
	if !c.options.NoCache && age < cmp.Or(c.options.Stubborn, namesFor) {
		return fuse.ENOENT
	}
	status := c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Lookup(cancel, in, name, out) })
	if status == fuse.ENOENT {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.missing[in.NodeId] == nil {
			c.missing[in.NodeId] = map[string]time.Time{}
		}
		c.missing[in.NodeId][name] = time.Now()
	}
	return status
}

func (c calls) forgetMissing(folder uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.missing, folder)
}

func (c calls) OpenDir(cancel <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if c.options.Stubborn == 0 {
		defer c.forgetMissing(in.NodeId)
	}
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.OpenDir(cancel, in, out) })
}

func (c calls) Read(cancel <-chan struct{}, in *fuse.ReadIn, into []byte) (result fuse.ReadResult, status fuse.Status) {
	status = c.pass(in.Caller, func() fuse.Status {
		result, status = c.RawFileSystem.Read(cancel, in, into)
		return status
	})
	return result, status
}

func (c calls) Write(cancel <-chan struct{}, in *fuse.WriteIn, data []byte) (written uint32, status fuse.Status) {
	status = c.pass(in.Caller, func() fuse.Status {
		if !c.full.Load() {
			written, status = c.RawFileSystem.Write(cancel, in, data)
			return status
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.dropped[in.Fh] = true
		written = uint32(len(data))
		return fuse.OK
	})
	return written, status
}

// Writev has the library call Write.
func (c calls) Writev(<-chan struct{}, *fuse.WriteIn, [][]byte) (uint32, fuse.Status) {
	return 0, fuse.ENOSYS
}

// flushed reports a lost write once.
func (c calls) flushed(file uint64) fuse.Status {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.dropped[file] {
		return fuse.OK
	}
	delete(c.dropped, file)
	return fuse.Status(syscall.EDQUOT)
}

func (c calls) Fsync(_ <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.flushed(in.Fh) })
}

func (c calls) Flush(_ <-chan struct{}, in *fuse.FlushIn) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.flushed(in.Fh) })
}

func (c calls) Create(cancel <-chan struct{}, in *fuse.CreateIn, name string, out *fuse.CreateOut) fuse.Status {
	if c.noInodes.Load() {
		return fuse.Status(syscall.EDQUOT)
	}
	defer c.forgetMissing(in.NodeId)
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Create(cancel, in, name, out) })
}

func (c calls) Mkdir(cancel <-chan struct{}, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	defer c.forgetMissing(in.NodeId)
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Mkdir(cancel, in, name, out) })
}

func (c calls) Link(cancel <-chan struct{}, in *fuse.LinkIn, name string, out *fuse.EntryOut) fuse.Status {
	defer c.forgetMissing(in.NodeId)
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Link(cancel, in, name, out) })
}

func (c calls) Rename(cancel <-chan struct{}, in *fuse.RenameIn, from, to string) fuse.Status {
	defer c.forgetMissing(in.Newdir)
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Rename(cancel, in, from, to) })
}

func (c calls) GetAttr(cancel <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.GetAttr(cancel, in, out) })
}

func (c calls) SetAttr(cancel <-chan struct{}, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.SetAttr(cancel, in, out) })
}

func (c calls) Statx(cancel <-chan struct{}, in *fuse.StatxIn, out *fuse.StatxOut) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Statx(cancel, in, out) })
}

func (c calls) Access(cancel <-chan struct{}, in *fuse.AccessIn) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Access(cancel, in) })
}

func (c calls) Open(cancel <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Open(cancel, in, out) })
}

func (c calls) ReadDir(cancel <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.ReadDir(cancel, in, out) })
}

func (c calls) ReadDirPlus(cancel <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.ReadDirPlus(cancel, in, out) })
}

func (c calls) StatFs(cancel <-chan struct{}, in *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.StatFs(cancel, in, out) })
}

func (c calls) Unlink(cancel <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Unlink(cancel, in, name) })
}

func (c calls) Rmdir(cancel <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return c.pass(in.Caller, func() fuse.Status { return c.RawFileSystem.Rmdir(cancel, in, name) })
}
