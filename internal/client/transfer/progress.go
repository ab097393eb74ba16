package transfer

// tally counts one file's bytes, so that a new attempt can take them back.
type tally struct {
	mover *mover
	done  int64
}

// sent counts bytes that have crossed the network.
func (t *tally) sent(length int64) {
	t.mover.mu.Lock()
	t.mover.moved.Bytes += length
	t.mover.mu.Unlock()
	t.reused(length)
}

// reused counts bytes that are in place without that.
func (t *tally) reused(length int64) {
	m := t.mover
	m.mu.Lock()
	defer m.mu.Unlock()
	t.done += length
	m.done += length
	if m.OnProgress != nil {
		m.OnProgress(m.done, m.total)
	}
}

func (t *tally) Write(data []byte) (int, error) {
	t.sent(int64(len(data)))
	return len(data), nil
}

// takeBack forgets the progress of an attempt that broke.
func (t *tally) takeBack() { t.reused(-t.done) }

// count takes a file as done.
func (m *mover) count(t *tally, it item, same bool) {
	t.reused(it.Size - t.done)
	m.mu.Lock()
	defer m.mu.Unlock()
	if same {
		m.moved.Skipped++
	} else {
		m.moved.Files++
	}
}

// startChecking marks work on what the receiver has already, until the result is called.
func (m *mover) startChecking() (end func()) {
	m.addChecking(1)
	return func() { m.addChecking(-1) }
}

func (m *mover) addChecking(change int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	was := m.checking > 0
	m.checking += change
	if now := m.checking > 0; now != was && m.OnChecking != nil {
		m.OnChecking(now)
	}
}
