//go:build !windows

package testenv

// EndStrays has nothing to do where a test can ask a worker to end its jobs.
func EndStrays(string) {}
