package dashboard

import (
	"context"
	"errors"
	"fmt"
	"html"
	"os"
	"os/exec"
	"runtime"
	"time"
)

// HasDesktop reports whether a browser that is started here would appear before the user.
func HasDesktop() bool {
	if os.Getenv("SSH_CONNECTION") != "" {
		return false
	}
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
		return true
	}
	return os.Getenv("DISPLAY") != "" || os.Getenv("WAYLAND_DISPLAY") != ""
}

// OpenBrowser shows link in the user's browser, and returns once it has tidied up or ctx has ended.
// Other users can read a command line, so the link and its token go through a private file that leads there.
func OpenBrowser(ctx context.Context, link string) error {
	file, err := os.CreateTemp("", "sleap-rtc-*.html")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }()
	_, err = fmt.Fprintf(file, `<!doctype html><meta http-equiv="refresh" content="0;url=%s">`, html.EscapeString(link))
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	argv := []string{"xdg-open", file.Name()}
	switch runtime.GOOS {
	case "darwin":
		argv = []string{"open", file.Name()}
	case "windows":
		argv = []string{"rundll32", "url.dll,FileProtocolHandler", file.Name()}
	}
	opener := exec.Command(argv[0], argv[1:]...) //nolint:noctx // The browser outlives the dashboard.
	detach(opener)
	if err := opener.Start(); err != nil {
		return err
	}
	go func() { _ = opener.Wait() }() // It may be the browser itself, and last as long.
	select {
	case <-time.After(linkFileLife):
	case <-ctx.Done():
	}
	return nil
}
