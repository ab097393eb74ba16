//go:build !unix

package nn

// canWrite is left to the job, where the system has no call that says.
func canWrite(string) bool { return true }
