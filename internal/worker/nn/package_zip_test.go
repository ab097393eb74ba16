package nn

import (
	"archive/zip"
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func zipOfTexts(t testing.TB, texts map[string]string) []byte {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		w, err := archive.Create(name)
		if err == nil {
			_, err = w.Write([]byte(texts[name]))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

// tryPackage opens a package within the bounds on memory, and returns the bytes that it put on the disk.
func tryPackage(t *testing.T, packed []byte) (written int64, err error) {
	file, mount := filepath.Join(t.TempDir(), "package.zip"), t.TempDir()
	if err := os.WriteFile(file, packed, 0o600); err != nil {
		t.Fatal(err)
	}
	c := new(checker)
	c.spec.Train = &room.TrainSpec{}
	c.Locate = func(path string) (string, fs.FileInfo, error) { return filepath.Join(mount, path), nil, nil }
	testenv.Allocates(t, 128<<20, func() { _, err = c.openPackage(file) })
	unpacked, _ := filepath.Glob(filepath.Join(mount, "*", "*", "*"))
	for _, path := range unpacked {
		if info, err := os.Stat(path); err == nil {
			written += info.Size()
		}
	}
	return written, err
}

func TestWhatAPackageUnpacksToIsBounded(t *testing.T) {
	zeros := string(make([]byte, 17<<20))
	naming := func(labels string) string { return "data_config: {train_labels_path: [" + labels + "]}" }
	written, err := tryPackage(t, zipOfTexts(t, map[string]string{"a.yaml": naming("a.slp, x/a.slp, y/a.slp"), "a.slp": zeros}))
	if err != nil || written != 17<<20 {
		t.Errorf("one file under three names: %d bytes, %v", written, err)
	}
	written, err = tryPackage(t, zipOfTexts(t, map[string]string{"a.yaml": naming("a.slp, b.slp"), "a.slp": zeros, "b.slp": zeros}))
	if err == nil || !strings.Contains(err.Error(), "100-fold") || written > 32<<20 {
		t.Errorf("two files past the limit together: %d bytes, %v", written, err)
	}
}

func TestWhatAPackageDecodesToIsBounded(t *testing.T) {
	nine := map[string]string{}
	for _, name := range "abcdefghi" {
		nine[string(name)+".yaml"] = "a: 1"
	}
	for want, texts := range map[string]map[string]string{
		"1000 keys": {"a.yaml": strings.Repeat("a: 1\n", 10_000)},
		"8 configs": nine,
	} {
		if _, err := tryPackage(t, zipOfTexts(t, texts)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	// The first index is long, and the second also has a zip64 record.
	for _, files := range []int{60_000, 70_000} {
		packed := zipOfEmptyFiles(t, files)
		testenv.Allocates(t, map[int]uint64{60_000: 16 << 20, 70_000: 256 << 10}[files], func() {
			if _, err := readPackage(bytes.NewReader(packed), int64(len(packed))); !errors.Is(err, errLongIndex) {
				t.Errorf("%d files: %v", files, err)
			}
		})
	}
}

// FuzzPackage packs its own zip and then damages it, since a checksum stops almost any change to the bytes of one.
func FuzzPackage(f *testing.F) {
	// Unpacking up to the real allowance would leave time for a few runs a second.
	const allowance = 16 << 10
	usual := leastAllowance
	leastAllowance = allowance
	f.Cleanup(func() { leastAllowance = usual })
	const naming = "data_config: {train_labels_path: [a.slp, x/b.slp]}\n"
	f.Add("", "a: 1\n", uint8(13), uint8(0), uint16(0), []byte{})
	f.Add(naming, "", uint8(0), uint8(16), uint16(0), []byte{})
	f.Add(naming, "# a\n", uint8(1), uint8(3), uint16(12), []byte{0xff, 0xff})
	f.Fuzz(func(t *testing.T, start, part string, repeats, size uint8, fromEnd uint16, damage []byte) {
		labels := strings.Repeat("\x00", 1<<(size%17))
		config := start + strings.Repeat(part, min(1<<(repeats%16), (16<<10)/(len(part)+1)))
		packed := zipOfTexts(t, map[string]string{"a.yaml": config, "a.slp": labels, "b.slp": "labels"})
		copy(packed[len(packed)-int(fromEnd)%len(packed):], damage)
		if written, _ := tryPackage(t, packed); written > max(allowance, 100*int64(len(packed))) {
			t.Errorf("%d bytes became %d", len(packed), written)
		}
	})
}
