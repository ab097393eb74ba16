package relay

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// mayBeWebPage reports whether a browser may have sent r for a page. A browser names
// the page's origin on every WebSocket request, and the relay serves no page, so any
// origin is foreign. A page whose DNS name now leads here sends plain requests
// without an origin, but they carry that name as the host.
func mayBeWebPage(r *http.Request) bool {
	return len(r.Header.Values("Origin")) > 0 || !isLocalName(r.Host)
}

// isLocalName reports whether host is one that nobody can own in the public DNS.
func isLocalName(host string) bool {
	name := strings.ToLower((&url.URL{Host: host}).Hostname())
	if _, err := netip.ParseAddr(name); err == nil {
		return true
	}
	name = strings.TrimSuffix(name, ".")
	// Containers reach their machine by names such as host.docker.internal.
	return name == "localhost" || strings.HasSuffix(name, ".localhost") || strings.HasSuffix(name, ".internal")
}
