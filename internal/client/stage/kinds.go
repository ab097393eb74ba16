package stage

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// kind is a kind of file that jobs read. Data stores keep files under names that tell
// nothing, so starts recognises one by its first headSize bytes.
type kind struct {
	noun     string
	headSize int64
	starts   func(head []byte) bool
}

// maxKeyFile is the size of the largest file that is searched for a key.
const maxKeyFile = 64 << 10

const hdf5Magic = "\x89HDF"

var (
	footage = kind{"video", 16, func(head []byte) bool {
		boxes := startsWith("ftyp", "moov", "mdat", "free", "wide", "jP  ")
		return startsWith("RIFF", "\x1a\x45\xdf\xa3", "\xed\xfe")(head) || boxes(head[min(4, len(head)):])
	}}
	picture  = kind{"picture", 16, startsWith("\x89PNG", "\xff\xd8\xff", "II*\x00", "MM\x00*", "II+\x00", "BM")}
	hdf5File = kind{"HDF5 file, as labels are", 16, startsWith(hdf5Magic)}
	// A checkpoint is a zip, a pickle or HDF5, and an exported network ONNX or TensorRT.
	network  = kind{"checkpoint", 16, startsWith("PK\x03\x04", "\x80", hdf5Magic, "\x08", "ftrt", "ptrt")}
	settings = kind{"config of SLEAP", maxKeyFile, func(head []byte) bool {
		return sleapConfigWords.Match(bytes.ReplaceAll(head, []byte{0}, nil)) // It may be in UTF-16.
	}}

	sleapConfigWords = regexp.MustCompile(`(?m)(data|model|trainer)_config|^defaults:|"model(_type)?"`)
)

func startsWith(magics ...string) func([]byte) bool {
	return func(head []byte) bool {
		return slices.ContainsFunc(magics, func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) })
	}
}

// kindOf goes by the name, and is nil for one that tells nothing.
func kindOf(name string) *kind {
	switch {
	case sleap.IsVideo(name):
		return &footage
	case sleap.IsImage(name):
		return &picture
	case sleap.IsTrackable(name):
		return &hdf5File
	case sleap.IsWeights(name), sleap.IsExportedModel(name):
		return &network
	case hasExtension(name, ".yaml", ".yml", ".json"):
		return &settings
	}
	return nil
}

func hasExtension(name string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(name)))
}

// head is short or empty for a file that cannot be read.
func head(path string, size int64) []byte {
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = f.Close() }()
	data, _ := io.ReadAll(io.LimitReader(f, size))
	return data
}

// keyFolders are where programs keep keys, and nobody keeps data.
var keyFolders = []string{config.HomeFolder, ".ssh", ".gnupg", ".aws", ".azure", ".kube", ".docker", ".password-store"}

// amongKeys takes a real path.
func amongKeys(path string) bool {
	for name := range strings.SplitSeq(strings.ToLower(filepath.Dir(path)), string(filepath.Separator)) {
		if slices.Contains(keyFolders, name) {
			return true
		}
	}
	dir, err := secrets.Dir()
	return err == nil && filepath.Dir(path) == realPath(dir) && kindOf(path) == nil
}

var privateKey = regexp.MustCompile(`-----BEGIN [A-Z0-9 ]*PRIVATE KEY|PuTTY-User-Key-File`)

// holdsKey knows private keys, invitations, and the secrets of this user's rooms.
func holdsKey(path string, size int64) bool {
	if size > maxKeyFile {
		return false
	}
	content := head(path, maxKeyFile)
	entries, _ := keyring.List("") // A secret that cannot be read cannot be looked for.
	for _, entry := range entries {
		for _, spelling := range keyring.Spellings(entry.Secret) {
			if bytes.Contains(content, []byte(spelling)) {
				return true
			}
		}
	}
	return privateKey.Match(content) || invite.AppearsIn(content)
}
