package signaling

import (
	"cmp"
	"encoding/json"
	"errors"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// TunnelAddress is the made-up host and port in the URL of Client.Tunnel. An ICE
// agent that asks to dial it should be given Endpoint.DialTURN's connection.
const TunnelAddress = "websocket.invalid:3478"

// ICEServer is a STUN or TURN server. Python peers reject any further field.
type ICEServer struct {
	URLs       []string `json:"urls"`
	Username   string   `json:"username,omitempty"`
	Credential string   `json:"credential,omitempty"`
}

// String returns the URLs and leaves the credential out.
func (s ICEServer) String() string { return strings.Join(s.URLs, " ") }

// UnmarshalJSON also accepts a single string for urls, as WebRTC does.
func (s *ICEServer) UnmarshalJSON(data []byte) error {
	type plain ICEServer
	wire := struct {
		*plain
		URLs json.RawMessage `json:"urls"`
	}{plain: (*plain)(s)}
	if err := json.Unmarshal(data, &wire); err != nil || wire.URLs == nil {
		return err
	}
	if wire.URLs[0] == '"' {
		s.URLs = make([]string, 1)
		return json.Unmarshal(wire.URLs, &s.URLs[0])
	}
	return json.Unmarshal(wire.URLs, &s.URLs)
}

var iceAddress = regexp.MustCompile(`^(?:([\w.-]+)|\[([0-9a-fA-F:.]+)\])(?::(\d+))?(\?transport=(?:udp|tcp))?$`)

// ParseICEServer reads stun:HOST[:PORT] or turn[s]:USER:PASSWORD@HOST[:PORT][?transport=udp|tcp].
// Its errors do not quote text, which may hold a password.
func ParseICEServer(text string) (ICEServer, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), ":")
	scheme = strings.ToLower(scheme)
	defaultPort := map[string]string{"stun": "3478", "turn": "3478", "stuns": "5349", "turns": "5349"}[scheme]
	user, password, address := cutLogin(strings.TrimPrefix(rest, "//"))
	parts := iceAddress.FindStringSubmatch(address)
	if defaultPort == "" || parts == nil {
		return ICEServer{}, badICEServer("an ICE server is not a stun: or turn: address")
	}
	port, query := cmp.Or(parts[3], defaultPort), parts[4]
	isTURN := strings.HasPrefix(scheme, "turn")
	switch {
	case !validPort(port):
		return ICEServer{}, badICEServer("an ICE server's port is not between 1 and 65535")
	case isTURN && (user == "" || password == ""):
		return ICEServer{}, badICEServer("a TURN server needs a user name and a password")
	case !isTURN && user+password+query != "":
		return ICEServer{}, badICEServer("a STUN server takes no user name, password or transport")
	}
	return ICEServer{
		URLs:     []string{scheme + ":" + net.JoinHostPort(parts[1]+parts[2], port) + query},
		Username: user, Credential: password,
	}, nil
}

func badICEServer(cause string) error {
	return hinted{errors.New(cause), "write stun:HOST:PORT or turn:USER:PASSWORD@HOST:PORT"}
}

func validPort(port string) bool {
	n, err := strconv.ParseUint(port, 10, 16)
	return err == nil && n != 0
}

// cutLogin splits USER:PASSWORD@REST at the last @. Unlike net/url it copes with
// a password that nobody escaped, and so never mistakes part of one for a host.
func cutLogin(text string) (user, password, rest string) {
	at := strings.LastIndexByte(text, '@')
	if at < 0 {
		return "", "", text
	}
	user, password, _ = strings.Cut(text[:at], ":")
	return unescape(user), unescape(password), text[at+1:]
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
