package proc

import (
	"bytes"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// A session of its own also keeps a job from the worker's terminal.
func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL}
}

// Sweep kills every process whose tag starts with prefix, also one that has
// left its group, and the groups that those are in. It goes by the environment
// and not by a stored pid, which may since belong to another program.
func Sweep(prefix string) {
	if prefix == "" {
		return
	}
	for range sweepRounds {
		pids := tagged([]byte("\x00" + TagVariable + "=" + prefix))
		if len(pids) == 0 {
			return
		}
		for _, pid := range pids {
			if id, err := syscall.Getpgid(pid); err == nil && id > 1 && id != syscall.Getpgrp() {
				group(id).kill()
			}
		}
		time.Sleep(time.Millisecond)
	}
}

func tagged(mark []byte) (pids []int) {
	entries, _ := os.ReadDir("/proc") // Without /proc there is nothing to go by.
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil || pid == os.Getpid() {
			continue
		}
		env := readUnlessStuck("/proc/" + entry.Name() + "/environ")
		if bytes.Contains(env, mark) || bytes.HasPrefix(env, mark[1:]) {
			pids = append(pids, pid)
		}
	}
	return pids
}

// stuck has the paths of the reads that have been given up, until they return.
var stuck sync.Map

// readUnlessStuck returns nil for a file that cannot be read. Reading the environment of a process
// that waits for a hung drive can take as long as that does, and the process may be any of this user's.
func readUnlessStuck(path string) []byte {
	if _, known := stuck.Load(path); known {
		return nil
	}
	read := make(chan []byte, 1)
	go func() {
		text, _ := os.ReadFile(path) // The process is gone, or another user's.
		read <- text
	}()
	select {
	case text := <-read:
		return text
	case <-time.After(environPatience):
	}
	stuck.Store(path, true)
	go func() {
		<-read
		stuck.Delete(path)
	}()
	return nil
}

// Birth tells a living process from an earlier one with its pid. It is empty
// if no process has that pid.
func Birth(pid int) string {
	const state, startTime = 0, 19 // fields of proc_pid_stat(5), counted from after the name
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) <= startTime || fields[state] == "Z" {
		return ""
	}
	return fields[startTime]
}
