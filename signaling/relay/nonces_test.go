package relay

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/pion/stun/v4"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// askToAllocate returns the error code of the answer, or 0, and its nonce. An empty
// nonce makes an unsigned request. leadingBits go into the two that STUN wants zero.
func (n *node) askToAllocate(
	t *testing.T, from net.PacketConn, login signaling.ICEServer, nonce string, leadingBits byte,
) (int, string) {
	t.Helper()
	const udp = 17
	request := stun.MustBuild(stun.TransactionID, stun.NewType(stun.MethodAllocate, stun.ClassRequest),
		stun.RawAttribute{Type: stun.AttrRequestedTransport, Value: []byte{udp, 0, 0, 0}})
	if nonce != "" {
		must(t, stun.NewUsername(login.Username).AddTo(request))
		must(t, stun.NewRealm(turnRealm).AddTo(request))
		must(t, stun.NewNonce(nonce).AddTo(request))
		request.Raw[0] |= leadingBits
		must(t, stun.NewLongTermIntegrity(login.Username, turnRealm, login.Credential).AddTo(request))
	}
	server, err := net.ResolveUDPAddr("udp", n.address)
	must(t, err)
	_, err = from.WriteTo(request.Raw, server)
	must(t, err)

	must(t, from.SetReadDeadline(time.Now().Add(testenv.Patience)))
	packet := make([]byte, maxPacket)
	size, _, err := from.ReadFrom(packet)
	must(t, err)
	answer := new(stun.Message)
	must(t, stun.Decode(packet[:size], answer))
	var code stun.ErrorCodeAttribute
	_ = code.GetFrom(answer)
	next, _ := answer.Get(stun.AttrNonce)
	return int(code.Code), string(next)
}

func TestANonceIsGoodFromOneAddress(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	login := credentialsOf(joinAt(t, n.endpoint(), "lab"))
	own, other := loopbackUDP(t), loopbackUDP(t)
	code, nonce := n.askToAllocate(t, own, login, "", 0)
	equal(t, "unsigned", code, 401)

	bare, _, _ := strings.Cut(nonce, ".")
	for _, borrowed := range []string{nonce, bare, bare + "."} {
		for _, leadingBits := range []byte{0, 0x80, 0xc0} {
			code, _ = n.askToAllocate(t, other, login, borrowed, leadingBits)
			equal(t, "from another address with "+borrowed, code, 438)
		}
	}
	code, _ = n.askToAllocate(t, own, signaling.ICEServer{Username: login.Username, Credential: "guess"}, nonce, 0)
	equal(t, "with a wrong password", code, 401)
	equal(t, "allocations", n.allocations.count(), 0)

	code, _ = n.askToAllocate(t, own, login, nonce, 0)
	equal(t, "from its own address", code, 0)
	_, fresh := n.askToAllocate(t, other, login, nonce, 0)
	code, _ = n.askToAllocate(t, other, login, fresh, 0)
	equal(t, "with the nonce of the refusal", code, 0)
}

func TestTURNOverIPv6ReachesATunnel(t *testing.T) {
	t.Parallel()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "[::1]:0")
	if err != nil {
		testenv.Missing(t, "needs IPv6 on loopback: %v", err)
	}
	n := startOn(t, l, Config{})
	c := joinAt(t, n.endpoint(), "lab")
	exchangePackets(t, mustAllocate(t, viaUDPFrom(n, "::1"), c), mustAllocate(t, viaWebSocket(n.endpoint()), c))
}
