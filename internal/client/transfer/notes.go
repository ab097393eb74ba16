package transfer

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strconv"
)

// notesFolder, in the memory, has 256 files of lines: a key, a checksum and a quoted text.
// There may be a note for each video of many batches, which a file for each would not bear.
const notesFolder = "v1-notes"

// notePlace returns the file that has the note about some facts, and how its line starts.
func notePlace(memory string, facts []string) (file string, start []byte) {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", facts))
	return filepath.Join(memory, notesFolder, fmt.Sprintf("%02x", sum[0])), fmt.Appendf(nil, "%x ", sum[1:17])
}

func noteLine(start []byte, text string) []byte {
	return fmt.Appendf(nil, "%s%08x %q\n", start, crc32.ChecksumIEEE([]byte(text)), text)
}

// Recall returns the last text that was noted about some facts, or "". memory is as in [Options].
func Recall(memory string, facts ...string) string {
	if memory == "" {
		return ""
	}
	file, start := notePlace(memory, facts)
	data, _ := os.ReadFile(file) // Without it, nothing is known.
	at := bytes.LastIndex(data, start)
	if at < 0 {
		return ""
	}
	line, _, _ := bytes.Cut(data[at:], []byte("\n"))
	text, err := strconv.Unquote(string(line[max(bytes.IndexByte(line, '"'), 0):]))
	if err != nil || !bytes.HasPrefix(data[at:], noteLine(start, text)) {
		return ""
	}
	return text
}

// Note keeps a text for [Recall]. It passes over failures, as the memory only saves time.
func Note(memory, text string, facts ...string) {
	if memory == "" {
		return
	}
	file, start := notePlace(memory, facts)
	_ = os.MkdirAll(filepath.Dir(file), 0o700)
	if info, err := os.Stat(file); err == nil && info.Size() > maxNotesBytes {
		data, _ := os.ReadFile(file)
		_ = os.WriteFile(file, data[len(data)/2:], 0o600)
	}
	if f, err := os.OpenFile(file, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err == nil {
		_, _ = f.Write(noteLine(start, text))
		_ = f.Close()
	}
}
