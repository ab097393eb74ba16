package nn

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// stampOf returns a file's size and time as text, or "" if there is no such file.
func stampOf(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return ""
	}
	return fmt.Sprint(info.Size(), " ", info.ModTime().Unix())
}

// inputStamp is [stampOf], but for a folder it covers the images. A folder's own time stays when one is overwritten.
func inputStamp(path string) string {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return stampOf(path)
	}
	entries, _ := os.ReadDir(path) // sleap-nn reports a folder that cannot be read.
	var facts []any
	for _, entry := range entries {
		if info, err := os.Stat(filepath.Join(path, entry.Name())); err == nil && sleap.IsImage(entry.Name()) {
			facts = append(facts, entry.Name(), info.Size(), info.ModTime().UnixNano())
		}
	}
	return keyOf(facts...)
}
