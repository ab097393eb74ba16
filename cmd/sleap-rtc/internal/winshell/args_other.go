//go:build !windows

package winshell

import "os"

// Args is [os.Args].
func Args() []string { return os.Args }
