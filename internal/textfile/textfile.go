// Package textfile reads small text files as people really save them, and
// writes them so that a crash leaves the old content or the new.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

// Decode returns UTF-8 or UTF-16 text with no byte-order mark and with \n line
// ends. A legacy code page is refused: which one it is would be a guess.
func Decode(raw []byte) (string, error) {
	var unmarked transform.Transformer = transform.Nop
	if len(raw) >= 2 && raw[0] != 0 && raw[1] == 0 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	} else if len(raw) >= 2 && raw[0] == 0 && raw[1] != 0 {
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked), raw)
	if err != nil {
		return "", err
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\n\ufeff"), []byte("\n")) // Joined files keep their marks.
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return "", fmt.Errorf("line %d is not UTF-8 or UTF-16 text; save the file as UTF-8", i+1)
		}
	}
	return strings.TrimLeft(string(text), "\ufeff"), nil
}

// Explain adds to a parser's error the cause that no editor shows, if the text has it: a no-break space.
func Explain(err error, text string) error {
	before, _, found := strings.Cut(text, "\u00a0")
	if !found {
		return err
	}
	const format = "%w; line %d has a no-break space, as text from a web page may, so type its spaces anew"
	return fmt.Errorf(format, err, 1+strings.Count(before, "\n"))
}

// Read decodes the file at path, and refuses one of more than limit bytes.
func Read(path string, limit int64) (string, error) {
	f, err := portable.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }()
	raw, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return "", err
	}
	if int64(len(raw)) > limit {
		return "", fmt.Errorf("%s is larger than %d bytes; check that it is the right file", path, limit)
	}
	text, err := Decode(raw)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// WriteAtomic replaces the file at path, or the one that a symlink there leads to.
func WriteAtomic(path string, data []byte, perm fs.FileMode) error {
	if target, err := portable.RealPath(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(f.Name()) }()
	_ = f.Chmod(perm) // Some shares have no modes; the file starts as private as it can be.
	_, err = f.Write(data)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return portable.Rename(f.Name(), path)
}
