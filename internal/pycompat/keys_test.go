package pycompat

import (
	"bytes"
	"crypto/ed25519"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

// The first key pair of RFC 8032, section 7.1.
const (
	testSeed      = "nWGxne_9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A"
	testPublicKey = "11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"
)

func readKeys(t *testing.T, content string) ([]ed25519.PublicKey, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "keys.txt")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	file, err := OpenKeyFile(path, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	return file.Keys(), nil
}

func TestAuthorizedKeysAsPeopleSaveThem(t *testing.T) {
	seed, _ := decodeKey(testSeed)
	want := ed25519.NewKeyFromSeed(seed).Public().(ed25519.PublicKey)
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(testPublicKey + " user1\r\n")) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, content := range []string{
		testPublicKey,
		"\ufeff# the lab\r\n\r\n  " + testPublicKey + "\tuser1's laptop \r\n",
		`"` + strings.ReplaceAll(testPublicKey, "_", "/") + `="`,
		string(wide),
		"\ufeff# two files, joined\n\ufeff" + testPublicKey,
	} {
		if keys, err := readKeys(t, content); err != nil || len(keys) != 1 || !bytes.Equal(keys[0], want) {
			t.Errorf("%q: %x, %v", content, keys, err)
		}
	}
}

func TestAuthorizedKeysThatAreRefused(t *testing.T) {
	for want, content := range map[string]string{
		"holds no key":             "# nobody yet\n",
		"line 2: not a public key": testPublicKey + "\n" + testPublicKey[:42],
		"line 1: this is an SSH":   "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5 user1",
		"line 1: not a public":     strings.Repeat("A", 43),
		"more than 1024 keys":      strings.Repeat(testPublicKey+"\n", 1025),
		"cannot read":              testPublicKey + strings.Repeat(" ", 1<<20+1-len(testPublicKey)),
	} {
		if _, err := readKeys(t, content); err == nil || !strings.Contains(err.Error(), want) ||
			strings.Contains(err.Error(), testPublicKey[:20]) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	most := strings.Repeat(testPublicKey+"\n", 1024)
	if keys, err := readKeys(t, most+strings.Repeat(" ", 1<<20-len(most))); len(keys) != 1024 {
		t.Errorf("a file at both limits gave %d keys, %v", len(keys), err)
	}
}

func FuzzAuthorizedKeys(f *testing.F) {
	f.Add(testPublicKey + " user1\n#\n")
	f.Add("ssh-rsa x\n\ufeff'=")
	f.Fuzz(func(t *testing.T, text string) {
		keys, err := parseAuthorizedKeys("keys.txt", text)
		if err == nil && len(keys) == 0 {
			t.Fatalf("%d keys with %v", len(keys), err)
		}
		for _, key := range keys {
			if len(key) != ed25519.PublicKeySize {
				t.Fatalf("a key of %d bytes", len(key))
			}
		}
	})
}
