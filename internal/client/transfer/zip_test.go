package transfer_test

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAZipHasHarmlessNamesAndSaysWhatItLacks(t *testing.T) {
	testenv.NotOnWindows(t, "a worker there cannot hold such names")
	r := roomtest.Start(t)
	secret := keyring.Spellings(r.Client.Secret.Secret)[0]
	for name, text := range map[string]string{`..\..\x.bat`: "x", ".. ": "dots", "a-key.txt": secret, "empty": "", "z.txt": "z"} {
		if err := os.WriteFile(filepath.Join(r.Dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var out bytes.Buffer
	if err := transfer.Zip(t.Context(), r.Connect(t), ".", "C:", &out); err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, file := range archive.File {
		names = append(names, file.Name)
	}
	slices.Sort(names)
	want := []string{"C%3A/%2E%2E%20", "C%3A/..%5C..%5Cx.bat", "C%3A/empty", "C%3A/z.txt", "LEFT-OUT.txt"}
	if !slices.Equal(names, want) {
		t.Errorf("the zip has %q, want %q", names, want)
	}
	if list, _ := fs.ReadFile(archive, "LEFT-OUT.txt"); !strings.Contains(string(list), "a-key.txt holds a room secret") {
		t.Errorf("the list says %q", list)
	}
}
