package handshake

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// relayToken is a token that the relay holds rightly, as a guest of the room would.
var relayToken = secrets.GenerateToken()

// The grants of the search. The workers decline the first two, and the relay holds the first three.
const (
	revokedGrant  = "user1 read-write revoked"
	expiredGrant  = "user2 read-write expired"
	readOnlyGrant = "user3 read-only"
	// raisedGrant is what the holder of readOnlyGrant would like it to say.
	raisedGrant = "user3 read-write"
	honestGrant = "user4 read-write"
)

func checkGrant(grant string) error {
	switch grant {
	case revokedGrant:
		return Declined("revoked")
	case expiredGrant:
		return Declined("expired")
	}
	return nil
}

type clientKind struct {
	name   string
	config ClientConfig
}

// cast says who takes part in a search.
type cast struct {
	clients []clientKind
	// protocols are the strings with which the relay opens a channel.
	protocols []string
	// relayKeys are all that the relay can compute with.
	relayKeys [][]byte
}

var withTokens = cast{
	clients: []clientKind{
		{"the secret", ClientConfig{Secret: secret}},
		{"the secret, requiring verification", ClientConfig{Secret: secret, RequireVerified: true}},
		{"a token", ClientConfig{Token: token}},
	},
	// No worker has otherToken.
	protocols: []string{protocolName, Protocol(token), Protocol(relayToken), Protocol(otherToken)},
	relayKeys: [][]byte{relayToken.Bytes(), nil},
}

var withPersonalKeys = cast{
	clients: []clientKind{
		{"the secret", ClientConfig{Secret: secret}},
		{"a personal key", ClientConfig{Token: secret.PersonalKey(honestGrant)}},
	},
	protocols: []string{
		protocolName, protocolOf(honestGrant),
		protocolOf(revokedGrant), protocolOf(expiredGrant), protocolOf(readOnlyGrant), protocolOf(raisedGrant),
	},
	relayKeys: [][]byte{
		secret.PersonalKey(revokedGrant).Bytes(), secret.PersonalKey(expiredGrant).Bytes(), secret.PersonalKey(readOnlyGrant).Bytes(),
		secret.FinderKey(), nil,
	},
}

func protocolOf(grant string) string { return Protocol(secret.PersonalKey(grant)) }

// step is where one party stands after some messages. A goroutine cannot be forked, so
// each step comes from running the party anew, with the same random numbers.
type step struct {
	*party
	received []frame
	next     map[frame]*step

	said      []string
	listening bool
	succeeded bool
	verified  bool // of a client
	asGuest   bool // a worker admitted relayToken, or readOnlyGrant
}

type party struct {
	all  *parties
	name string
	seed uint64
	// One of these is set.
	worker *WorkerConfig
	client *ClientConfig
}

// parties remembers every step, so that set-ups share their runs.
type parties struct {
	t      *testing.T
	starts map[string]*step
	runs   int
	// checkGrant is that of every worker.
	checkGrant func(string) error
}

func newParties(t *testing.T) *parties {
	return &parties{t: t, starts: map[string]*step{}, checkGrant: checkGrant}
}

func (ps *parties) worker(number int, protocol string, b Binding) *step {
	config := WorkerConfig{
		Secret: secret, Tokens: []secrets.Token{token, relayToken}, CheckGrant: ps.checkGrant, Protocol: protocol, Binding: b,
	}
	return ps.start(&party{name: fmt.Sprintf("worker %d (%s)", number, protocol), worker: &config}, b)
}

func (ps *parties) client(number int, kind clientKind, b Binding) *step {
	kind.config.Binding = b
	return ps.start(&party{name: fmt.Sprintf("client %d (%s)", number, kind.name), client: &kind.config}, b)
}

func (ps *parties) start(p *party, b Binding) *step {
	key := fmt.Sprint(p.name, b)
	if ps.starts[key] == nil {
		p.all = ps
		p.seed = uint64(len(ps.starts))
		ps.starts[key] = p.run(nil)
	}
	return ps.starts[key]
}

func (s *step) after(message frame) *step {
	next := s.next[message]
	if next != nil {
		return next
	}
	next = s.run(append(slices.Clone(s.received), message))
	if len(next.said) < len(s.said) || !slices.Equal(next.said[:len(s.said)], s.said) {
		s.all.t.Fatalf("%s did not repeat itself", s.name)
	}
	if s.next == nil {
		s.next = map[frame]*step{}
	}
	s.next[message] = next
	return next
}

func (p *party) run(received []frame) *step {
	p.all.runs++
	cryptotest.SetGlobalRandom(p.all.t, p.seed)
	conn := &script{left: received}
	s := &step{party: p, received: received}
	if p.worker != nil {
		admission, err := Worker(context.Background(), conn, *p.worker)
		s.succeeded = err == nil
		s.asGuest = admission.Token.Equal(relayToken) || admission.Token.Grant() == readOnlyGrant
	} else {
		result, err := Client(context.Background(), conn, *p.client)
		s.succeeded = err == nil
		s.verified = result.Verified
	}
	s.said = conn.said
	s.listening = conn.exhausted
	return s
}

// breach returns the promise that is broken if the party's other end is the relay.
func (s *step) breach() string {
	switch {
	case s.worker != nil && s.succeeded && !s.asGuest:
		return breachAdmitted
	case s.verified:
		return breachVerified
	case s.client != nil && s.succeeded && (s.client.RequireVerified || !s.client.Token.IsZero()):
		return breachAccepted
	}
	return ""
}

// script is a connection that delivers some messages and then closes.
type script struct {
	left      []frame
	said      []string
	exhausted bool
}

func (s *script) Send(_ context.Context, data []byte, _ bool) error {
	s.said = append(s.said, string(data))
	return nil
}

func (s *script) Recv(context.Context) ([]byte, bool, error) {
	if len(s.left) == 0 {
		s.exhausted = true
		return nil, false, errors.New("closed")
	}
	next := s.left[0]
	s.left = s.left[1:]
	return []byte(next.data), next.text, nil
}
