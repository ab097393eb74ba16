package netdrive

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// confinedVariable is set in a test program that has a mount namespace of its own.
const confinedVariable = "SLEAP_RTC_TEST_OWN_MOUNTS"

// Main runs the tests in a mount namespace, so that no mount outlives them however they end.
func Main(m *testing.M) {
	if os.Getenv(confinedVariable) != "" || os.Geteuid() != 0 {
		os.Exit(m.Run())
	}
	runtime.LockOSThread() // The child is killed when this thread ends.
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Env = append(os.Environ(), confinedVariable+"=1")
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		fmt.Fprintln(os.Stderr, "no mount namespace:", err)
		os.Exit(m.Run())
	}
	_ = cmd.Wait() // The exit code says it all.
	os.Exit(cmd.ProcessState.ExitCode())
}

// Options says what a drive caches.
type Options struct {
	// NoCache passes each call on, as the mount options noac and lookupcache=none do.
	NoCache bool
	// Stubborn, if set, is how long a name stays missing even if its folder is opened.
	Stubborn time.Duration
}

// These are the shortest times of NFS's defaults.
const (
	attributesFor = 3 * time.Second
	namesFor      = 30 * time.Second
)

// Drive is one mount.
type Drive struct {
	// Dir is where it is mounted. What is written to Server comes as from another machine.
	Dir, Server string

	options  Options
	calls    atomic.Int64
	hung     atomic.Bool
	broken   atomic.Bool
	full     atomic.Bool
	noInodes atomic.Bool
	unmount  func()

	mu sync.Mutex
	// missing has, by folder, when each name was found missing.
	missing map[uint64]map[string]time.Time
	// dropped has the open files that have lost a write.
	dropped map[uint64]bool
}

// Mount shows the folder server at dir until the test ends.
func Mount(t testing.TB, dir, server string, options Options) *Drive {
	t.Helper()
	testenv.Root(t)
	if _, err := os.Stat("/dev/fuse"); err != nil || os.Getenv(confinedVariable) == "" {
		testenv.Missing(t, "needs /dev/fuse and a mount namespace")
	}
	d := &Drive{Dir: dir, Server: server, options: options}
	d.missing = map[uint64]map[string]time.Time{}
	d.dropped = map[uint64]bool{}
	settings := &fs.Options{MountOptions: fuse.MountOptions{
		Name:                 "netdrive",
		DirectMountStrict:    true,
		DisableXAttrs:        true,
		DisabledCapabilities: fuse.CAP_PASSTHROUGH,
	}}
	if !options.NoCache {
		settings.AttrTimeout = new(attributesFor)
		settings.EntryTimeout = new(namesFor)
	}
	root, err := fs.NewLoopbackRoot(server)
	if err != nil {
		t.Fatal(err)
	}
	served, err := mountUnshared(calls{fs.NewNodeFS(root, settings), d}, dir, &settings.MountOptions)
	if err != nil {
		testenv.Missing(t, "cannot mount a FUSE file system: %v", err)
	}
	go served.Serve()
	d.unmount = sync.OnceFunc(func() {
		if err := syscall.Unmount(dir, syscall.MNT_DETACH); err != nil && !errors.Is(err, syscall.EINVAL) {
			t.Errorf("cannot unmount %s: %v", dir, err)
		}
	})
	t.Cleanup(func() {
		d.Hang(false)
		d.unmount()
	})
	if err := served.WaitMount(); err != nil {
		t.Fatal(err)
	}
	return d
}

// mountUnshared keeps the device from child processes, which the library does not. One that had it
// open would keep the mount alive after the test, with nobody to answer its calls.
func mountUnshared(files fuse.RawFileSystem, dir string, options *fuse.MountOptions) (*fuse.Server, error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	server, err := fuse.NewServer(files, dir, options)
	open, _ := os.ReadDir("/proc/self/fd")
	for _, entry := range open {
		if target, _ := os.Readlink("/proc/self/fd/" + entry.Name()); target == "/dev/fuse" {
			fd, _ := strconv.Atoi(entry.Name())
			syscall.CloseOnExec(fd)
		}
	}
	return server, err
}

// Unmount is umount --lazy: what is open stays on the drive.
func (d *Drive) Unmount() { d.unmount() }

// Hang makes each call wait, until it is called with false or the caller is killed.
func (d *Drive) Hang(on bool) { d.hung.Store(on) }

// Break makes each call fail for good, as after the loss of a server.
func (d *Drive) Break() { d.broken.Store(true) }

// FillQuota makes writes seem to succeed, and the next flush of their file fail.
func (d *Drive) FillQuota(full bool) { d.full.Store(full) }

// FillInodes makes it fail to create a file.
func (d *Drive) FillInodes(full bool) { d.noInodes.Store(full) }

// Calls returns how many calls have reached the drive.
func (d *Drive) Calls() int64 { return d.calls.Load() }
