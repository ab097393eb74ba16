package config

import (
	"net/url"
	"strings"
)

// WithoutPassword returns a relay's URL as it may be shown: with no user, password or query.
func WithoutPassword(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" {
		return address[strings.LastIndex(address, "@")+1:]
	}
	u.User, u.RawQuery = nil, ""
	return u.String()
}
