// Package garbage keeps a process's memory close to what it uses. Go lets garbage grow as large
// as the live heap, and on a long path the windows of a transfer make that 50 MiB.
package garbage

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// allowance is how much garbage may wait for the next collection.
	allowance = 12 << 20
	// A small heap keeps Go's default, and a very large one is not collected without pause.
	mostPercent, leastPercent = 100, 25
)

// Limit adjusts the collector after each collection from now on, unless the user has set GOGC.
func Limit() {
	if os.Getenv("GOGC") == "" {
		adjust(struct{}{})
	}
}

func adjust(struct{}) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := 100 * allowance / max(live[0].Value.Uint64(), 1)
	debug.SetGCPercent(int(min(max(percent, leastPercent), mostPercent)))
	// Nothing points to this object, so the next collection runs its clean-up.
	runtime.AddCleanup(new(*byte), adjust, struct{}{})
}
