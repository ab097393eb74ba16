package transfer

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
)

// A record is a file of pairs, with nothing between them. The format's version is in
// its name. Losing or damaging one costs a comparison by content, and no more.
const recordPrefix, lineagePrefix = "v1-pairs-", "v1-last-"

// pair stands for two files that had the same content while they had their stamps.
type pair [16]byte

func pairOf(rel, local, remote string) pair {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", rel, local, remote))
	return pair(sum[:len(pair{})])
}

// record is what the last transfer between two places found equal, and what this one does.
// A nil record knows nothing.
type record struct {
	path   string
	before map[pair]bool

	mu  sync.Mutex
	now []pair
	// learnt is when the last new pair was added.
	learnt time.Time
}

func memoryFile(dir, prefix string, keys ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", keys))
	return filepath.Join(dir, fmt.Sprintf("%s%x", prefix, sum[:12]))
}

func openRecord(dir, local, remote string) *record {
	abs, err := filepath.Abs(local)
	if dir == "" || err != nil {
		return nil
	}
	r := &record{path: memoryFile(dir, recordPrefix, abs, remote), before: map[pair]bool{}}
	data, _ := os.ReadFile(r.path) // Without one, all is compared.
	for ; len(data) >= len(pair{}); data = data[len(pair{}):] {
		r.before[pair(data)] = true
	}
	return r
}

// confirms reports whether files with these stamps are known to be equal, and keeps that for the next time.
func (r *record) confirms(rel, local, remote string) bool {
	p := pairOf(rel, local, remote)
	if r == nil || !r.before[p] {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.now = append(r.now, p)
	return true
}

// learn takes stamps from before the files were read, or from just after one was written.
func (r *record) learn(rel, local, remote string) {
	if r == nil || local == "" || remote == "" {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.now = append(r.now, pairOf(rel, local, remote))
	r.learnt = time.Now()
}

func (r *record) save() {
	if r == nil || r.learnt.IsZero() {
		return
	}
	var data bytes.Buffer
	for _, p := range r.now {
		data.Write(p[:])
	}
	remember(r.path, data.Bytes())
	// Whatever changes a file after the transfer then falls into a later tick.
	time.Sleep(time.Until(r.learnt.Add(files.ClockTick)))
}

// remember passes over failures, as the memory only saves time.
func remember(path string, data []byte) {
	dir := filepath.Dir(path)
	_ = os.MkdirAll(dir, 0o700)
	_ = os.WriteFile(path, data, 0o600)
	entries, _ := os.ReadDir(dir)
	if len(entries) <= maxRemembered {
		return
	}
	written := map[string]time.Time{}
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			written[entry.Name()] = info.ModTime()
		}
	}
	slices.SortFunc(entries, func(a, b os.DirEntry) int { return written[b.Name()].Compare(written[a.Name()]) })
	for _, oldest := range entries[maxRemembered/2:] {
		_ = os.Remove(filepath.Join(dir, oldest.Name()))
	}
}

// lastOfLineage returns where the last file of the lineage went, or "".
func (m *mover) lastOfLineage() string {
	if m.Memory == "" || m.Lineage == "" {
		return ""
	}
	if last := Recall(m.Memory, m.lineageFacts()...); last != "" {
		return last
	}
	// Earlier releases kept a file for each lineage.
	last, _ := os.ReadFile(memoryFile(m.Memory, lineagePrefix, m.lineageFacts()...))
	return string(last)
}

func (m *mover) extendLineage(remote string) {
	if m.Lineage != "" {
		Note(m.Memory, remote, m.lineageFacts()...)
	}
}

func (m *mover) lineageFacts() []string {
	return []string{m.worker.Hostname, m.worker.WorkingDir, m.Lineage}
}
