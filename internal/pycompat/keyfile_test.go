package pycompat

import (
	"encoding/base64"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// secondPublicKey is that of the second key pair of RFC 8032, section 7.1.
const secondPublicKey = "PUAXw-hDiVqStwqnTRt-vJyYLM8uxJaMwM1V8Sr0Zgw"

func TestKeyFileFollowsItsEdits(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys.txt")
	must(t, os.WriteFile(path, []byte(testPublicKey), 0o600))
	var log strings.Builder
	file, err := OpenKeyFile(path, slog.New(slog.NewTextHandler(&log, nil)))
	must(t, err)
	expect := func(step, logged string, want ...string) {
		t.Helper()
		log.Reset()
		file.Keys()
		var got []string
		for _, key := range file.Keys() {
			got = append(got, base64.RawURLEncoding.EncodeToString(key))
		}
		if !slices.Equal(got, want) || strings.Count(log.String(), logged) != 1 || strings.Contains(log.String(), "pasted") {
			t.Errorf("%s: the keys are %v, and the log has %q", step, got, log.String())
		}
	}

	must(t, os.WriteFile(path, []byte(secondPublicKey), 0o600))
	expect("an edit of the same size", "count=1", secondPublicKey)
	must(t, os.WriteFile(path, []byte("pasted\n"+testPublicKey), 0o600))
	expect("a removal beside a bad line", "line 1", testPublicKey)
	must(t, os.Remove(path))
	expect("no file", "no key is admitted")
	must(t, os.WriteFile(path, []byte("pasted\n"+testPublicKey), 0o600))
	expect("the file back", "count=1", testPublicKey)
	must(t, os.WriteFile(path, nil, 0o600))
	expect("an empty file", "holds no key")
}
