package relay

import (
	"crypto/hmac"
	"crypto/rand"
	"encoding/binary"
	"net"
	"strings"

	"github.com/pion/stun/v4"
)

// boundNonces stands between pion's TURN server and its UDP socket, and makes a nonce
// good for one address and port. pion's own are good from anywhere, so a sender could
// forge its address: to dodge its quota, or to aim an allocation's packets at a victim.
//
// A nonce goes out with a MAC of its receiver added. A request comes in with the MAC
// taken off, and is signed again.
type boundNonces struct {
	net.PacketConn
	server *Server
	key    []byte
}

func bindNonces(conn net.PacketConn, s *Server) boundNonces {
	return boundNonces{PacketConn: conn, server: s, key: []byte(rand.Text())}
}

func (c boundNonces) bind(nonce string, to net.Addr) string {
	return nonce + "." + sign(c.key, nonce+" "+to.String())[:nonceMACLength]
}

// isChannelData decides as pion does. pion reads every other packet as STUN, even with
// the leading bits that STUN forbids, so none of those may pass unchecked.
func isChannelData(packet []byte) bool {
	const header = 4
	inRange := packet[0] >= 0x40 && packet[0] < 0x80
	return inRange && int(binary.BigEndian.Uint16(packet[2:])) <= len(packet)-header
}

// decodeSTUN returns nil unless packet is a STUN message of the class. It copies no other packet.
func decodeSTUN(packet []byte, class stun.MessageClass) *stun.Message {
	if !stun.IsMessage(packet) || isChannelData(packet) {
		return nil
	}
	var kind stun.MessageType
	kind.ReadValue(binary.BigEndian.Uint16(packet))
	m := new(stun.Message)
	if kind.Class != class || stun.Decode(packet, m) != nil {
		return nil
	}
	return m
}

func (c boundNonces) WriteTo(packet []byte, to net.Addr) (int, error) {
	var nonce stun.Nonce
	m := decodeSTUN(packet, stun.ClassErrorResponse)
	if m == nil || nonce.GetFrom(m) != nil {
		return c.PacketConn.WriteTo(packet, to)
	}
	_, err := c.PacketConn.WriteTo(rewrite(m, c.bind(nonce.String(), to)).Raw, to)
	return len(packet), err
}

func (c boundNonces) ReadFrom(buffer []byte) (int, net.Addr, error) {
	n, from, err := c.PacketConn.ReadFrom(buffer)
	if err != nil {
		return n, from, err
	}
	if m := decodeSTUN(buffer[:n], stun.ClassRequest); m != nil && m.Contains(stun.AttrMessageIntegrity) {
		n = copy(buffer, c.unbind(m, from).Raw)
	}
	return n, from, nil
}

// unbind returns the request as pion is to see it. pion refuses it if the nonce was
// for another address or the signature was wrong, and answers with a fresh nonce.
func (c boundNonces) unbind(m *stun.Message, from net.Addr) *stun.Message {
	bound, _ := m.Get(stun.AttrNonce)
	nonce, _, _ := strings.Cut(string(bound), ".")
	if !hmac.Equal(bound, []byte(c.bind(nonce, from))) {
		nonce = "stale"
	}
	username, _ := m.Get(stun.AttrUsername)
	key, known := c.server.credentials.turnKey(string(username), m.Type.Method)
	if !known || stun.MessageIntegrity(key).Check(m) != nil {
		key = []byte(rand.Text())
	}
	out := rewrite(m, nonce)
	_ = stun.MessageIntegrity(key).AddTo(out) // It fails only after a fingerprint, which rewrite leaves out.
	return out
}

// rewrite copies the signed attributes of m, with another nonce.
func rewrite(m *stun.Message, nonce string) *stun.Message {
	out := &stun.Message{Type: m.Type, TransactionID: m.TransactionID}
	out.WriteHeader()
	for _, attribute := range m.Attributes {
		switch attribute.Type {
		case stun.AttrMessageIntegrity, stun.AttrFingerprint:
			return out
		case stun.AttrNonce:
			out.Add(stun.AttrNonce, []byte(nonce))
		case stun.AttrRequestedAddressFamily:
			// pion's client asks for IPv6 when it comes by IPv6, and takes what it gets.
			// Every allocation is IPv4, so that any two can reach each other.
		default:
			out.Add(attribute.Type, attribute.Value)
		}
	}
	return out
}
