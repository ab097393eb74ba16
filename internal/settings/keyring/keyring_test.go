package keyring

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestATextWithASecretIsReadUpToItsLimit(t *testing.T) {
	secret := secrets.Generate().Reveal()
	for size, wantRead := range map[int]bool{4 << 10: true, 4<<10 + 1: false} {
		path := filepath.Join(t.TempDir(), "lab")
		if err := os.WriteFile(path, []byte(secret+strings.Repeat(" ", size-len(secret))), 0o600); err != nil {
			t.Fatal(err)
		}
		if entry := fileEntry("lab", path); (entry.Err == nil) != wantRead {
			t.Errorf("%d bytes: %v", size, entry.Err)
		}
	}
}
