package winshell

import (
	"os"

	"golang.org/x/sys/windows"
)

// Args is [os.Args] after [MendQuotes].
func Args() []string {
	line := windows.UTF16PtrToString(windows.GetCommandLine())
	if mended := MendQuotes(line); mended != line {
		if args, err := windows.DecomposeCommandLine(mended); err == nil {
			return args
		}
	}
	return os.Args
}
