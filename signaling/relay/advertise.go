package relay

import (
	"cmp"
	"net"
	"net/http"
	"net/url"
	"strconv"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// route is what a peer's upgrade request says about its way to the relay.
type route struct {
	// udp is the host and port at which the peer should find STUN and TURN, if any.
	udp string
	// proxied means that a reverse proxy is in front, which may not pass UDP.
	proxied bool
}

func (s *Server) routeOf(r *http.Request) route {
	known := &url.URL{Host: cmp.Or(s.public.Host, r.Host)}
	if s.udpPort == 0 || !validName(known.Hostname()) {
		return route{}
	}
	port := strconv.Itoa(s.udpPort)
	return route{
		udp:     net.JoinHostPort(known.Hostname(), cmp.Or(known.Port(), port)),
		proxied: r.Header.Get("X-Forwarded-For") != "" || (s.public.Host == "" && known.Port() != port),
	}
}

// iceServers returns a message with the servers and fresh credentials for self.
func (c *socket) iceServers(self *entry) signaling.Message {
	m := signaling.Message{Type: signaling.TypeICEServers}
	username, password := c.server.credentials.issue(self)
	if c.route.udp != "" {
		m.ICEServers = append(m.ICEServers, signaling.ICEServer{URLs: []string{"stun:" + c.route.udp}})
		// aiortc gives up on a connection when its TURN server fails it. So a Python
		// peer gets none that may be out of reach, and a Python worker, which cannot be
		// sent fresh credentials, gets none at all.
		if !self.Python || (!self.isWorker() && !c.route.proxied) {
			m.ICEServers = append(m.ICEServers, signaling.ICEServer{
				URLs: []string{"turn:" + c.route.udp + "?transport=udp"}, Username: username, Credential: password,
			})
		}
	}
	m.ICEServers = append(m.ICEServers, c.server.config.ICEServers...)
	if !self.Python {
		m.Tunnel = &signaling.ICEServer{
			URLs: []string{"turn:" + signaling.TunnelAddress + "?transport=tcp"}, Username: username, Credential: password,
		}
		stamp(&c.issued)
	}
	return m
}

func (c *socket) renewICEServers() {
	if self := c.self.Load(); self.ID != "" && !self.Python {
		c.reply(c.iceServers(self))
	}
}
