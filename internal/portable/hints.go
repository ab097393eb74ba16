package portable

import (
	"runtime"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// HintsOf is [fault.HintsOf], after what this system may have to do with the error.
func HintsOf(err error) []string {
	if hint := localNetworkHint(runtime.GOOS, err); hint != "" {
		return append([]string{hint}, fault.HintsOf(err)...)
	}
	return fault.HintsOf(err)
}

// localNetworkHint goes by the error's text, which outlasts all wrapping.
func localNetworkHint(goos string, err error) string {
	if goos != "darwin" || err == nil || !strings.Contains(err.Error(), "no route to host") {
		return ""
	}
	return "macOS may be keeping this program from the local network: allow the app that it runs in, " +
		"such as your terminal, in System Settings > Privacy & Security > Local Network"
}
