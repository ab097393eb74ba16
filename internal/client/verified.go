package client

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// A room that has been verified with a secret leaves one file behind, named by
// a MAC of the room under that secret. Only its presence counts, so writers need
// no lock and no content, damaged or of a later version, can weaken the check.
type verifiedRoom struct {
	Version int    `json:"version"`
	Room    string `json:"room"`
}

// ownName is what the user called the room. The relay's id for it is not used, or the relay could
// make a verified room look new by changing that.
func (o Options) ownName() string { return cmp.Or(o.RoomName, o.Room) }

func (o Options) verifiedPath() string {
	mac := hmac.New(sha256.New, o.Secret.Secret.Bytes())
	mac.Write([]byte("sleap-rtc verified room v1\x00" + o.ownName()))
	return filepath.Join(o.StateDir, "verified-rooms", hex.EncodeToString(mac.Sum(nil)[:16])+".json")
}

// key returns that for which a worker's listing has a proof, or nil.
func (o Options) key() []byte {
	if !o.Token.IsZero() {
		return o.Token.FinderKey()
	}
	return o.Secret.Secret.Bytes()
}

// proven reports whether w's listing was made by a holder of our key.
func (o Options) proven(w Listing) bool {
	if o.key() == nil || w.keyProofs == "" {
		return false
	}
	return slices.Contains(strings.Fields(w.keyProofs), room.KeyProof(o.key(), o.Room, w.ID, w.Name))
}

// MustVerify reports whether a worker that does not prove the key is refused now.
func (o Options) MustVerify() bool {
	switch {
	case !o.Token.IsZero(), o.Verify == VerifyRequire, o.verifiedBefore:
		return true
	case o.Verify == VerifyOff, o.PythonWorkers:
		return false
	case o.Invited:
		return true
	case o.Secret.Secret.IsZero(), o.StateDir == "":
		return false
	}
	// A folder that cannot be read may well hold the file.
	_, err := os.Lstat(o.verifiedPath())
	return !errors.Is(err, fs.ErrNotExist)
}

func (o Options) rememberVerified() {
	if o.StateDir == "" {
		return
	}
	path := o.verifiedPath()
	if _, err := os.Lstat(path); err == nil {
		return
	}
	content, err := json.Marshal(verifiedRoom{Version: 1, Room: o.ownName()})
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o700)
	}
	if err == nil {
		err = textfile.WriteAtomic(path, append(content, '\n'), 0o600)
	}
	if err != nil && o.Logger != nil {
		o.Logger.Warn("cannot remember that this room is verified; use --verify-worker require", "err", err)
	}
}
