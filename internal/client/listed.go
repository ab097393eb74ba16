package client

import "slices"

// MaxOtherWorkers is how many workers' jobs a live list follows beside those of its own.
const MaxOtherWorkers = 15

// ForList returns the options with which workers are asked for their jobs, by the command line, the
// TUI and the page alike. Anybody can register a worker and fill it with jobs. So once a worker with
// our key is in sight, by a handshake or by its listing, each must be verified.
// [VerifyOff] lifts that for a command, but not for a list that connects to whoever turns up.
func (o Options) ForList(workers []Listing, keyInSight bool) Options {
	if keyInSight || slices.ContainsFunc(workers, o.proven) {
		o.Verify = VerifyRequire
	}
	return o
}

// Others returns the workers that a live list follows beside its own, and the options for them, less the
// worker's name. A Python worker serves one client at a time, so it is left alone. A room token admits to one worker only.
func (o Options) Others(own Info, workers []Listing) (others []Listing, opts Options) {
	opts = o.ForList(workers, own.Verified)
	opts.MinGPUMemory = 0
	if o.HasRoomToken() {
		return nil, opts
	}
	taken := map[string]bool{own.Worker.Name: true}
	for _, w := range workers {
		if w.Native && !taken[w.Name] && len(others) < MaxOtherWorkers {
			taken[w.Name] = true
			others = append(others, w)
		}
	}
	return others, opts
}
