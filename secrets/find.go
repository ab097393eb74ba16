package secrets

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	flagSource   = "--room-secret"
	secretEnv    = "SLEAP_ROOM_SECRET"
	secretDirEnv = "SLEAP_SECRET_PATH"
)

// Found is the outcome of a look-up.
type Found struct {
	// Secret is zero if no source has one.
	Secret Secret
	// Source is "--room-secret", "SLEAP_ROOM_SECRET" or a file's path.
	Source string
	// Skipped has the sources that somebody meant to provide and did not. A
	// worker that finds no secret must not start without one if there are any.
	Skipped []string
	// Warnings are for the user to read.
	Warnings []string
}

// Find returns the room's secret from the first source that is present: flag
// (nil if not given), SLEAP_ROOM_SECRET, the room's file, credentials.json. A
// source that is present but unusable is an error, never passed over.
func Find(room string, flag *string) (Found, error) {
	var f Found
	if err := CheckRoom(room); err != nil {
		return f, err
	}
	if flag != nil {
		const warning = "other users can see --room-secret in ps; prefer " + secretEnv + " or `sleap-rtc room import-secret`"
		f.Warnings = append(f.Warnings, warning)
		return f.parseFrom(flagSource, *flag)
	}
	if text, set := os.LookupEnv(secretEnv); strings.TrimSpace(text) != "" {
		return f.parseFrom(secretEnv, text)
	} else if set {
		f.Skipped = append(f.Skipped, secretEnv+" is set but empty")
	}
	dir, err := Dir()
	if err != nil {
		return f, err
	}
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) && (os.Getenv(secretDirEnv) != "" || present(dir)) {
		f.Skipped = append(f.Skipped, fmt.Sprintf("the secrets folder %s (%s) does not exist", dir, secretDirEnv))
	}
	if path := filepath.Join(dir, room); present(path) {
		text, err := readText(path, maxSecretFile)
		if err != nil {
			return f, withHint(fmt.Errorf("cannot read the secret: %w", err), "mend or remove that file")
		}
		f.Warnings = append(f.Warnings, modeWarnings(path, 0o007, "o=")...)
		return f.parseFrom(path, text)
	}
	store, err := DefaultStore()
	if err != nil {
		return f, err
	}
	saved, err := store.texts()
	text, ok := saved[room]
	if err != nil || !ok {
		return f, err
	}
	f.Warnings = append(f.Warnings, modeWarnings(store.Path, 0o077, "600")...)
	return f.parseFrom(store.Path, text)
}

func (f Found) parseFrom(source, text string) (Found, error) {
	secret, err := Parse(text)
	if err != nil {
		return f, withHint(fmt.Errorf("the secret from %s is unusable: %w", source, err),
			"a secret is the 44 characters that `sleap-rtc room create-secret` printed; copy it again, or remove that source")
	}
	f.Secret, f.Source = secret, source
	return f, nil
}

// present counts a dangling link, and a folder that we may not look into, as there.
func present(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// Dir returns the folder with one secret file for each room: SLEAP_SECRET_PATH,
// or ~/.sleap-rtc/room-secrets.
func Dir() (string, error) {
	dir := strings.TrimSpace(os.Getenv(secretDirEnv))
	if dir == "" {
		return inHome(".sleap-rtc", "room-secrets")
	}
	if rest, ok := strings.CutPrefix(filepath.ToSlash(dir), "~/"); ok {
		return inHome(rest)
	}
	return filepath.Abs(dir)
}

func inHome(elem ...string) (string, error) {
	home, err := os.UserHomeDir()
	if err != nil {
		return "", withHint(fmt.Errorf("cannot look for saved secrets: %w", err), "set HOME, or pass the secret in "+secretEnv)
	}
	return filepath.Join(home, filepath.Join(elem...)), nil
}

// CheckRoom refuses a room name that could not be the name of a file in [Dir].
func CheckRoom(name string) error {
	if name == "." || len(name) > maxRoomName || !filepath.IsLocal(name) || strings.ContainsAny(name, `/\`) ||
		!utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) || name != strings.TrimSpace(name) {
		return withHint(fmt.Errorf("%.40q cannot be a room's name", name),
			fmt.Sprintf("use 1 to %d characters with no slash, such as mouse-lab", maxRoomName))
	}
	return nil
}

// hinted is an error with a next step.
type hinted struct {
	error
	hint string
}

func withHint(err error, hint string) error { return hinted{err, hint} }

func (h hinted) Unwrap() error   { return h.error }
func (h hinted) Hints() []string { return []string{h.hint} }
