package pycompat

import (
	"crypto/ed25519"
	"log/slog"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// KeyFile is an authorized keys file that may be edited while it is in use.
type KeyFile struct {
	path string
	log  *slog.Logger

	mu   sync.Mutex
	text string
	keys []ed25519.PublicKey
	// unreadable says that the latest read failed, and that this has been logged.
	unreadable bool
}

// OpenKeyFile reads a file with one Ed25519 public key a line, each followed by
// any comment. A file with no key or with a bad line is an error, so that a
// mistake shows while somebody is looking.
func OpenKeyFile(path string, log *slog.Logger) (*KeyFile, error) {
	text, err := textfile.Read(path, maxKeysFile)
	if err != nil {
		return nil, fault.New(fault.Usage, "cannot read the authorized keys: %w", err).Hint("name a local text file; %s", keyHint)
	}
	keys, err := parseAuthorizedKeys(path, text)
	if err != nil {
		return nil, err
	}
	return &KeyFile{path: path, log: log, text: text, keys: keys}, nil
}

// Keys returns the keys that the file holds now. A bad line loses only its own
// key, so a slip in one line neither locks out the lab nor undoes a removal.
// A file that cannot be read holds no key.
func (f *KeyFile) Keys() []ed25519.PublicKey {
	f.mu.Lock()
	defer f.mu.Unlock()
	// The text is compared, since two edits can share a size and a modification time.
	text, err := textfile.Read(f.path, maxKeysFile)
	if err != nil {
		if !f.unreadable {
			f.log.Warn("cannot read the authorized keys, so no key is admitted", "err", err)
		}
		f.unreadable = true
		return nil
	}
	if text == f.text && !f.unreadable {
		return f.keys
	}
	f.text = text
	f.unreadable = false
	f.keys, err = parseAuthorizedKeys(f.path, text)
	if err != nil {
		f.log.Warn("the authorized keys have a fault", "err", err)
	}
	f.log.Info("the authorized keys have changed", "count", len(f.keys), "file", f.path)
	return f.keys
}
