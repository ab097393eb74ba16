package jobs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// nameFile, in a folder of records, has the worker's name as it was given.
const nameFile = "name"

// pointToOtherHistory logs a warning if the room has jobs in this state folder under
// a name that no worker is using. A worker is named after its host by default,
// and login nodes take turns.
func (q *Queue) pointToOtherHistory(stateDir string) {
	_ = os.WriteFile(filepath.Join(q.claim.dir, nameFile), []byte(q.cfg.Worker), 0o600) // Without it, the name is guessed.
	entries, _ := os.ReadDir(stateDir)                                                  // Our own folder is in it.
	for _, entry := range entries {
		other := claim{dir: filepath.Join(stateDir, entry.Name())}
		name := other.workerName(q.cfg.Room)
		if name == "" || name == q.cfg.Worker || other.inUse() {
			continue
		}
		jobs, _ := q.readJobs(other.dir, topLevelID) // What cannot be read has nothing to point to.
		unfinished := len(slices.DeleteFunc(slices.Clone(jobs), func(j *job) bool { return j.over }))
		if unfinished > 0 || (len(jobs) > 0 && len(q.newestFirst()) == 0) {
			const warning = "this room has other history here, under another worker's name; "
			q.cfg.Logger.Warn(warning+"to take it over, start the worker with --name "+name,
				"jobs", len(jobs), "unfinished", unfinished, "folder", other.dir)
		}
	}
}

// workerName returns the name that leads a worker of this room to the folder, or "".
func (c claim) workerName(roomName string) string {
	saved, _ := os.ReadFile(filepath.Join(c.dir, nameFile))
	guesses := []string{string(saved)}
	// The first release left only the folder's name, in which dots have become underscores.
	if parts := strings.Split(filepath.Base(c.dir), "."); len(parts) == 3 {
		guesses = append(guesses, parts[1], strings.ReplaceAll(parts[1], "_", "."))
	}
	for _, name := range guesses {
		if nthClaim(filepath.Dir(c.dir), roomName, name, 0).dir == c.dir {
			return name
		}
	}
	return ""
}

// inUse is a quick guess. For an owner on another host it compares clocks, and allows them to differ by a minute.
func (c claim) inUse() bool {
	seen := c.owner().look()
	if seen.who.Here() {
		return seen.who.Alive()
	}
	return time.Since(seen.touched) < time.Minute
}
