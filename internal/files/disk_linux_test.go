package files

import (
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func TestADiskIsAsLargeAsDfSays(t *testing.T) {
	dir := t.TempDir()
	out, err := exec.CommandContext(t.Context(), "df", "-Pk", dir).Output()
	if err != nil {
		t.Fatal(err)
	}
	_, row, _ := strings.Cut(string(out), "\n")
	kilobytes, err := strconv.ParseInt(strings.Fields(row)[1], 10, 64)
	if err != nil {
		t.Fatal(err)
	}
	disk, err := DiskOf(filepath.Join(dir, "not", "made", "yet"))
	if err != nil || (disk.TotalBytes+1023)/1024 != kilobytes || disk.FreeBytes <= 0 || disk.FreeBytes > disk.TotalBytes {
		t.Errorf("got %+v, %v; want %d KiB, some of them free", disk, err, kilobytes)
	}
	if disk, err := DiskOf("/proc"); err == nil {
		t.Errorf("got %+v for a file system that has no size, want an error", disk)
	}
}
