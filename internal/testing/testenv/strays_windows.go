package testenv

import (
	"strings"

	"golang.org/x/sys/windows"
)

// EndStrays ends the processes of a program that a test has a copy of to itself. On Windows a test can only
// kill a worker, which leaves the runners of its jobs behind.
func EndStrays(program string) {
	pids := make([]uint32, 1<<14)
	var size uint32
	if windows.EnumProcesses(pids, &size) != nil {
		return
	}
	const access = windows.PROCESS_QUERY_LIMITED_INFORMATION | windows.PROCESS_TERMINATE | windows.SYNCHRONIZE
	for _, pid := range pids[:size/4] {
		process, err := windows.OpenProcess(access, false, pid)
		if err != nil {
			continue
		}
		if strings.EqualFold(programOf(process), program) && windows.TerminateProcess(process, 1) == nil {
			_, _ = windows.WaitForSingleObject(process, uint32(Patience.Milliseconds()))
		}
		_ = windows.CloseHandle(process)
	}
}

func programOf(process windows.Handle) string {
	path := make([]uint16, windows.MAX_LONG_PATH)
	size := uint32(len(path))
	if windows.QueryFullProcessImageName(process, 0, &path[0], &size) != nil {
		return ""
	}
	return windows.UTF16ToString(path[:size])
}
