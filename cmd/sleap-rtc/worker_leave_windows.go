package main

import "syscall"

// leaveSignal has the worker exit and keep its jobs. Go sends it when
// the console is closed, the user signs out or Windows shuts down.
const leaveSignal = syscall.SIGTERM
