package jobs

import (
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// allowed returns the program for a run job. The client's word only picks an
// entry of the list; the file that runs is always found from that entry.
func allowed(allow, argv []string) (string, error) {
	if err := checkArgv(argv); err != nil {
		return "", err
	}
	i := slices.Index(allow, argv[0])
	if i < 0 {
		i = slices.IndexFunc(allow, func(entry string) bool { return filepath.Base(entry) == argv[0] })
	}
	if i < 0 && portable.Windows {
		i = slices.IndexFunc(allow, func(entry string) bool { return namesOnWindows(argv[0], entry) })
	}
	if i < 0 {
		refusal := room.Errorf(room.CodeNotAllowed, "the worker does not allow the program %.100q", argv[0])
		if len(allow) == 0 {
			return "", refusal.WithHint("it allows none; start it with --allow PROGRAM")
		}
		return "", refusal.WithHint("it allows %.500s; for another, start it with --allow PROGRAM", strings.Join(allow, ", "))
	}
	program, err := exec.LookPath(allow[i])
	if err != nil {
		return "", room.Errorf(room.CodeNotFound, "the worker allows %s but cannot run it: %v", allow[i], err).
			WithHint("install it on the worker, or give --allow its full path")
	}
	return filepath.Abs(program)
}

var programExtension = regexp.MustCompile(`\.(exe|com|bat|cmd)$`)

// namesOnWindows reports whether a word is an entry, or its last name, whatever their case, slashes and extension.
func namesOnWindows(word, entry string) bool {
	fold := func(program string) string {
		return programExtension.ReplaceAllString(strings.ToLower(strings.ReplaceAll(program, `\`, "/")), "")
	}
	return fold(word) == fold(entry) || fold(word) == path.Base(fold(entry))
}

func checkArgv(argv []string) error {
	line := strings.Join(argv, " ")
	switch {
	case len(argv) == 0:
		return room.Errorf(room.CodeBadRequest, "a run job needs a program")
	case len(argv) > maxArgs || len(line) > maxArgBytes:
		return room.Errorf(room.CodeTooLarge, "the command line is over the limit of %d words or %d KiB", maxArgs, maxArgBytes>>10).
			WithHint("upload long input as a file")
	case strings.ContainsRune(line, 0):
		return room.Errorf(room.CodeBadRequest, "an argument cannot hold a NUL character")
	}
	return nil
}
