package proc

import (
	"os"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// group is a job object, which Windows empties when the runner dies.
type group struct {
	leader *os.Process
	job    windows.Handle
}

func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP}
}

// Detached starts a process that outlives this one and its console. It gets a hidden console of its own,
// through which it can interrupt its children, and leaves a job object that would end it, if that allows.
func Detached() *syscall.SysProcAttr {
	detached := attributes()
	detached.CreationFlags |= windows.CREATE_NO_WINDOW
	if mayLeaveJobObject() {
		detached.CreationFlags |= windows.CREATE_BREAKAWAY_FROM_JOB
	}
	return detached
}

// mayLeaveJobObject is true under the ssh server of Windows, which ends all of a session's processes with it.
func mayLeaveJobObject() bool {
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	err := windows.QueryInformationJobObject(0, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)), nil)
	return err == nil && limits.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_BREAKAWAY_OK != 0
}

// groupOf falls back on the leader alone where job objects are refused.
func groupOf(leader *os.Process) group {
	g := group{leader: leader}
	process, err := windows.OpenProcess(windows.PROCESS_SET_QUOTA|windows.PROCESS_TERMINATE, false, uint32(leader.Pid))
	if err != nil {
		return g
	}
	defer func() { _ = windows.CloseHandle(process) }()
	if g.job, err = windows.CreateJobObject(nil, nil); err != nil {
		return g
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, _ = windows.SetInformationJobObject(g.job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	_ = windows.AssignProcessToJobObject(g.job, process)
	return g
}

func (g group) interrupt() {
	if windows.GenerateConsoleCtrlEvent(windows.CTRL_BREAK_EVENT, uint32(g.leader.Pid)) != nil {
		g.kill()
	}
}

func (g group) terminate() { g.interrupt() }

func (g group) kill() {
	_ = windows.TerminateJobObject(g.job, 1)
	_ = g.leader.Kill()
}

func (g group) release() { _ = windows.CloseHandle(g.job) }

func exitOf(state *os.ProcessState) Exit { return Exit{Code: state.ExitCode()} }

// Sweep has nothing to do: no process leaves its job object.
func Sweep(string) {}

// Birth tells a living process from an earlier one with its pid. It is empty
// if no process has that pid.
func Birth(pid int) string {
	process, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, uint32(pid))
	if err != nil {
		return ""
	}
	defer func() { _ = windows.CloseHandle(process) }()
	var created, exited, kernel, user windows.Filetime
	if windows.GetProcessTimes(process, &created, &exited, &kernel, &user) != nil || exited != (windows.Filetime{}) {
		return ""
	}
	return strconv.FormatInt(created.Nanoseconds(), 10)
}
