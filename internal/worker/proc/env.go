package proc

import (
	"regexp"
	"slices"
	"strings"
)

// TagVariable has [Command.Tag] in the environment of its processes.
const TagVariable = "SLEAP_RTC_JOB_TAG"

// ownVariables start the names of all our settings. None is passed on, so a
// secret that is added later cannot be forgotten here.
var ownVariables = []string{"SLEAP_RTC_", "SLEAP_ROOM_", "SLEAP_SECRET_"}

// proxyWithPassword matches a setting of the proxy through which we reach the relay.
var proxyWithPassword = regexp.MustCompile(`(?i)^(https?|all)_proxy=\s*(\w+://)?[^/@:]*:[^/@].*@`)

// Scrub returns env without our own settings, a proxy's password, or any variable
// whose value holds one of the withheld texts.
func Scrub(env, withheld []string) []string {
	return slices.DeleteFunc(Without(env, ownVariables...), func(entry string) bool {
		return proxyWithPassword.MatchString(entry) ||
			slices.ContainsFunc(withheld, func(text string) bool { return text != "" && strings.Contains(entry, text) })
	})
}

// Without returns env without the entries that start with one of the upper-case prefixes.
func Without(env []string, prefixes ...string) []string {
	return slices.DeleteFunc(append([]string{}, env...), func(entry string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(strings.ToUpper(entry), prefix) })
	})
}
