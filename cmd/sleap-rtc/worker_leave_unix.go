//go:build unix

package main

import "syscall"

// leaveSignal has the worker exit and keep its jobs.
const leaveSignal = syscall.SIGUSR1
