package peer

import (
	"context"
	"io"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/stun/v4"
	"github.com/pion/transport/v5"
	"github.com/pion/transport/v5/stdnet"
	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/udp"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

var noLogs = &logging.DefaultLoggerFactory{Writer: io.Discard}

// wrapNet is a variable so that a test can hold a packet back.
var wrapNet = func(n transport.Net) transport.Net { return n }

// route is all that a new PeerConnection needs to know.
type route struct {
	relay   signaling.Endpoint
	room    string
	signals *signaling.Client
	network Network
	// trickle says that the other side is one of ours.
	trickle bool
	turn    bool
	// tunnelOnly leaves one way, TURN through the relay's HTTP port, so ICE has nothing to wait for.
	tunnelOnly bool
	// spare may be nil.
	spare *spareTunnel
}

// newPeerConnection starts from nothing each time, so that it sees the
// machine's addresses as they are now.
func (r route) newPeerConnection(ctx context.Context, path *udp.Path, heard *atomic.Uint64) (*webrtc.PeerConnection, error) {
	machine, err := stdnet.NewNet()
	if err != nil {
		return nil, err
	}
	var s webrtc.SettingEngine
	s.LoggerFactory = noLogs
	s.SetNet(wrapNet(udp.Net{Net: machine, LoopbackOnly: r.network.loopbackOnly(), Path: path}))
	s.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	s.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	if len(r.network.Interfaces) > 0 {
		s.SetInterfaceFilter(r.network.uses)
	}
	s.SetIncludeLoopbackCandidate(len(r.network.Interfaces) > 0 || onThisMachine(r.relay.URL))
	if err := s.SetEphemeralUDPPortRange(r.network.PortMin, r.network.PortMax); err != nil {
		return nil, err
	}
	servers := r.iceServers()
	s.SetICEProxyDialer(&turnDialer{ctx: ctx, route: r, servers: servers})
	s.SetICETimeouts(disconnectedAfter, failedAfter, keepAliveEvery)
	s.SetICEMaxBindingRequests(uint16(openTimeout.Seconds()))
	s.SetSTUNGatherTimeout(gatherTimeout)
	s.SetSrflxAcceptanceMinWait(0)
	s.SetPrflxAcceptanceMinWait(0)
	s.SetRelayAcceptanceMinWait(relayedWait)
	if r.tunnelOnly {
		s.SetRelayAcceptanceMinWait(0)
	}
	s.SetICEBindingRequestHandler(func(*stun.Message, ice.Candidate, ice.Candidate, *ice.CandidatePair) (switchPair bool) {
		heard.Add(1)
		return false
	})
	// ICE has already shown that the peer owns its address, which is all that the cookie would.
	s.SetDTLSInsecureSkipHelloVerify(r.trickle)
	s.EnableSctpSnap(r.trickle)
	// The SCTP receive buffer stays at pion's 1 MiB: larger bursts overflow its fixed queues.
	s.SetSCTPMaxMessageSize(maxMessage)
	s.SetSCTPCwndCAStep(cwndStep)
	s.SetSCTPRTOMax(maxRTO)
	s.DetachDataChannels()
	api := webrtc.NewAPI(
		webrtc.WithSettingEngine(s),
		webrtc.WithMediaEngine(&webrtc.MediaEngine{}),
		webrtc.WithInterceptorRegistry(&interceptor.Registry{}),
	)
	config := webrtc.Configuration{ICEServers: servers}
	if r.tunnelOnly {
		config.ICETransportPolicy = webrtc.ICETransportPolicyRelay
	}
	return api.NewPeerConnection(config)
}

func (r route) iceServers() (servers []webrtc.ICEServer) {
	offered := slices.Clone(r.signals.ICEServers())
	if tunnel, ok := r.signals.Tunnel(); ok {
		offered = append(offered, tunnel)
	}
	for _, text := range r.network.ICEServers {
		if server, err := signaling.ParseICEServer(text); err == nil { // Network.check has had the error.
			offered = append(offered, server)
		}
	}
	askedForAddress := map[string]bool{}
	for _, server := range offered {
		for _, u := range server.URLs {
			// pion refuses the whole list for one entry that it cannot use.
			uri, err := stun.ParseURI(u)
			if err != nil || (r.tunnelOnly && addressOf(uri) != signaling.TunnelAddress) {
				continue
			}
			usableTURN := strings.HasPrefix(u, "turn") && server.Username != "" && server.Credential != ""
			switch {
			case r.turn && usableTURN:
				turn := webrtc.ICEServer{URLs: []string{u}, Username: server.Username, Credential: server.Credential}
				servers = append(servers, turn)
			case !askedForAddress[addressOf(uri)] && uri.Proto == stun.ProtoTypeUDP && !uri.IsSecure():
				// A TURN server answers STUN too.
				askedForAddress[addressOf(uri)] = true
				servers = append(servers, webrtc.ICEServer{URLs: []string{"stun:" + addressOf(uri)}})
			}
		}
	}
	return servers
}

func onThisMachine(relayURL string) bool {
	if !strings.Contains(relayURL, "://") {
		relayURL = "ws://" + relayURL
	}
	u, err := url.Parse(relayURL)
	return err == nil && isLocalHost(u.Hostname())
}

func isLocalHost(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

func addressOf(uri *stun.URI) string { return net.JoinHostPort(uri.Host, strconv.Itoa(uri.Port)) }
