//go:build unix

package config

import (
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// othersControl says how another user could have chosen the file's content, or is "".
func othersControl(info fs.FileInfo) string {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Uid != 0 && int(stat.Uid) != os.Geteuid() {
		return fmt.Sprintf("it belongs to another user (uid %d); to use it, read it and make a copy of your own", stat.Uid)
	}
	if info.Mode().IsRegular() && info.Mode()&0o002 != 0 {
		return "anyone can write to it; to use it, read it and run `chmod o-w sleap-rtc.toml`"
	}
	return ""
}
