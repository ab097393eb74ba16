//go:build !unix

package main

import "os"

// leaveRequests never has a value, as there is no signal for it.
func leaveRequests() <-chan os.Signal { return nil }
