package relay

import (
	"cmp"
	"net"
	"net/http"
	"net/url"
	"strconv"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// approach is what a peer's upgrade request says about its way to the relay.
type approach struct {
	// udpAddress is the host and port at which the peer should find STUN and TURN, if any.
	udpAddress string
	// proxied means that a reverse proxy is in front, which may not pass UDP.
	proxied bool
}

func (s *Server) approachOf(r *http.Request) approach {
	dialled := &url.URL{Host: cmp.Or(s.public.Host, r.Host)}
	if s.udpPort == 0 || !validName(dialled.Hostname()) {
		return approach{}
	}
	port := strconv.Itoa(s.udpPort)
	cameByAnotherPort := s.public.Host == "" && dialled.Port() != port
	return approach{
		udpAddress: net.JoinHostPort(dialled.Hostname(), cmp.Or(dialled.Port(), port)),
		proxied:    r.Header.Get("X-Forwarded-For") != "" || cameByAnotherPort,
	}
}

// iceServers returns a message with the servers and fresh credentials for self.
func (c *socket) iceServers(self *entry) signaling.Message {
	m := signaling.Message{Type: signaling.TypeICEServers}
	username, password := c.server.credentials.issue(self)
	if c.approach.udpAddress != "" {
		m.ICEServers = append(m.ICEServers, signaling.ICEServer{URLs: []string{"stun:" + c.approach.udpAddress}})
		// aiortc gives up on a connection when its TURN server fails it. So a Python
		// peer gets none that may be out of reach, and a Python worker, which cannot be
		// sent fresh credentials, gets none at all.
		if !self.Python || (!self.isWorker() && !c.approach.proxied) {
			m.ICEServers = append(m.ICEServers, signaling.ICEServer{
				URLs:       []string{"turn:" + c.approach.udpAddress + "?transport=udp"},
				Username:   username,
				Credential: password,
			})
		}
	}
	m.ICEServers = append(m.ICEServers, c.server.config.ICEServers...)
	if !self.Python {
		m.Tunnel = &signaling.ICEServer{
			URLs:       []string{"turn:" + signaling.TunnelAddress + "?transport=tcp"},
			Username:   username,
			Credential: password,
		}
		storeNow(&c.credentialsIssued)
	}
	return m
}

func (c *socket) renewICEServers() {
	if self := c.self.Load(); self.ID != "" && !self.Python {
		c.reply(c.iceServers(self))
	}
}
