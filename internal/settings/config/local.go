package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// localFile is the config in the current folder, which the user may never have looked at.
func localFile() string {
	path, _ := filepath.Abs("sleap-rtc.toml")
	return path
}

// PassedOver says why the file in the current folder is passed over. It is "" if that is usable or absent.
func PassedOver() string {
	path := localFile()
	name, err := os.Lstat(path)
	if err != nil {
		return ""
	}
	reason := othersControl(name)
	if target, err := os.Stat(path); err == nil && reason == "" {
		reason = othersControl(target)
		if !target.Mode().IsRegular() {
			reason = "it is not a regular file"
		}
	}
	if reason == "" {
		return ""
	}
	return fmt.Sprintf("passing over %s: %s", path, reason)
}

// LocalInUse returns the file in the current folder if that is the config, or "".
func LocalInUse() string {
	if exists(localFile()) && PassedOver() == "" {
		return localFile()
	}
	return ""
}

// CheckConfirmed refuses a relay that only the file in the current folder names, if the
// user has a relay of their own. That is one in their own config, or usual, the relay of
// their default room. A refused relay must get no credential.
func (c *Config) CheckConfirmed(relay, usual string) error {
	isRelay := func(own string) bool { return SameRelay(own, relay) }
	userHasRelay := c.hidesOwnRelay || usual != ""
	isUsersRelay := isRelay(usual) || slices.ContainsFunc(c.ownRelays, isRelay)
	if !c.Local || !userHasRelay || isUsersRelay {
		return nil
	}
	address, err := signaling.Endpoint{URL: relay}.HTTPURL("")
	if err != nil {
		return fault.New(fault.Usage, "%s: %w", c.Path, err)
	}
	return fault.New(fault.Refused, "%s leads to the relay at %s in place of your own", c.Path, address).
		Hint("if you trust that relay, name it with --relay, or add it to allowed_relays in %s", ownPath())
}

// SameRelay reports whether two URLs are spellings of one relay's.
func SameRelay(a, b string) bool {
	first, errFirst := signaling.Endpoint{URL: a}.HTTPURL("")
	second, errSecond := signaling.Endpoint{URL: b}.HTTPURL("")
	return errFirst == nil && errSecond == nil && first == second
}

// addOwn adds what still counts of the user's own config while a local one is in use.
func (c *Config) addOwn() {
	_, own, err := read(ownPath())
	if err != nil {
		c.hidesOwnRelay = true // It may well name one.
		return
	}
	c.hidesOwnRelay = own.relayURL() != ""
	c.ownRelays = append(own.AllowedRelays, own.relayURL())
	// The Python tool keeps its mappings in the home file, whichever file is in use.
	if len(c.PathMappings) == 0 && ownPath() == homeFile() {
		c.PathMappings = own.mappings()
	}
}
