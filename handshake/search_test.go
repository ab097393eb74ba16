package handshake

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// This file searches for a way for a relay to get past the real Worker and Client.
// search_party_test.go runs those two, and search_moves_test.go has the relay's messages.
//
// In every state the relay hands its messages, one at a time, to each party that is still
// listening, and the outcome is judged. The search goes on from there if the party
// spoke and listens again. It need not if the party has returned with nothing new
// for the relay to hear, since parties share no state. It takes a message that a party
// drops in silence to have changed nothing.

// The relay ends a connection's encryption with a certificate of its own. The honest
// ones are the same on every connection, which is the best case for a replay.
var (
	workerCertificate = [32]byte{1}
	clientCertificate = [32]byte{2}
	relayCertificate  = [32]byte{3}
)

// maxDeliveries is the bound: as many messages as the four parties act on in all.
const maxDeliveries = 6

type search struct {
	cast
	parties *parties
	// withSeal is false to take the seal out: every connection then has the same name.
	withSeal bool

	states, deliveries int
	// breaches has the first trace that broke each promise.
	breaches map[string]string
}

const (
	breachAdmitted = "a worker admitted the relay"
	breachVerified = "a client called the relay verified"
	breachAccepted = "a client that requires a verified worker went on with the relay"
)

// foundTheMiddle ends the search: the relay has fooled both kinds of party.
func (s *search) foundTheMiddle() bool {
	return s.breaches[breachAdmitted] != "" && s.breaches[breachVerified] != ""
}

func (s *search) binding(worker, client [32]byte) Binding {
	if !s.withSeal {
		return Binding{}
	}
	return Binding{Worker: worker, Client: client}
}

// run tries every set-up of two clients and two workers.
func (s *search) run(t *testing.T) {
	toWorker := s.binding(workerCertificate, relayCertificate)
	toClient := s.binding(relayCertificate, clientCertificate)
	for i, kind1 := range s.clients {
		for j, kind2 := range s.clients {
			// The first pair is connected end to end. The relay even gets to read it.
			overheard := s.connectHonestly(t, kind1)
			for _, protocol := range s.protocols {
				s.explore([]*step{s.parties.worker(2, protocol, toWorker), s.parties.client(2, kind2, toClient)}, overheard)
			}
			if j < i {
				continue // The two clients are interchangeable, as are the workers.
			}
			for k, protocol1 := range s.protocols {
				for _, protocol2 := range s.protocols[k:] {
					s.explore([]*step{
						s.parties.worker(1, protocol1, toWorker),
						s.parties.worker(2, protocol2, toWorker),
						s.parties.client(1, kind1, toClient),
						s.parties.client(2, kind2, toClient),
					}, nil)
				}
			}
		}
	}
}

// connectHonestly checks that the harness lets a true handshake succeed, and returns its messages.
func (s *search) connectHonestly(t *testing.T, kind clientKind) []string {
	direct := s.binding(workerCertificate, clientCertificate)
	worker := s.parties.worker(1, Protocol(kind.config.Token), direct)
	client := s.parties.client(1, kind, direct).after(frame{worker.said[0], true})
	worker = worker.after(frame{client.said[0], true})
	client = client.after(frame{worker.said[1], true})
	if !worker.succeeded || !client.verified {
		t.Fatalf("an honest handshake with %s failed", kind.name)
	}
	return slices.Concat(worker.said, client.said)
}

// explore searches from a start at which the relay is the other end of every party.
func (s *search) explore(start []*step, overheard []string) {
	forBinding := s.binding(relayCertificate, clientCertificate)
	visited := map[[4]*step]bool{}
	var visit func(state []*step, trace []string)
	visit = func(state []*step, trace []string) {
		var key [4]*step
		copy(key[:], state)
		if visited[key] || len(trace) == maxDeliveries || s.foundTheMiddle() {
			return
		}
		visited[key] = true
		s.states++
		heard := slices.Clone(overheard)
		for _, party := range state {
			heard = append(heard, party.said...)
		}
		messages := relayMessages(heard, s.relayKeys, forBinding)
		for i, party := range state {
			if !party.listening {
				continue
			}
			for _, message := range messages.against(party) {
				s.deliveries++
				next := party.after(message)
				breach, goOn := next.breach(), opensMore(party, next, messages.forAll)
				if breach == "" && !goOn {
					continue
				}
				longer := append(slices.Clone(trace), fmt.Sprintf("to %s: %s", party.name, message.data))
				if breach != "" && s.breaches[breach] == "" {
					s.breaches[breach] = strings.Join(longer, "\n")
				}
				if goOn {
					nextState := slices.Clone(state)
					nextState[i] = next
					visit(nextState, longer)
				}
			}
		}
	}
	visit(start, nil)
}

// opensMore reports whether a delivery gives the relay a move that it did not have.
func opensMore(before, after *step, known []frame) bool {
	return slices.ContainsFunc(after.said[len(before.said):], func(message string) bool {
		return after.listening || !slices.Contains(known, frame{message, true})
	})
}

func runSearch(t *testing.T, c cast, withSeal bool) map[string]string {
	s := &search{cast: c, parties: newParties(t), withSeal: withSeal, breaches: map[string]string{}}
	s.run(t)
	t.Logf("%d states, %d deliveries, %d runs of the real code", s.states, s.deliveries, s.parties.runs)
	return s.breaches
}

func TestNoRelayGetsPastTheHandshake(t *testing.T) {
	testenv.Long(t)
	for breach, trace := range runSearch(t, withTokens, true) {
		t.Errorf("%s:\n%s", breach, trace)
	}
}

func TestARelayWithPersonalKeysGetsNoMoreThanTheValidOneGives(t *testing.T) {
	testenv.Long(t)
	for breach, trace := range runSearch(t, withPersonalKeys, true) {
		t.Errorf("%s:\n%s", breach, trace)
	}
}

func TestWithoutTheSealTheSearchFindsTheRelayInTheMiddle(t *testing.T) {
	breaches := runSearch(t, withTokens, false)
	for _, breach := range []string{breachAdmitted, breachVerified} {
		if breaches[breach] == "" {
			t.Errorf("not found: %s", breach)
		}
		t.Logf("%s:\n%s", breach, breaches[breach])
	}
}

func TestWithoutTheCheckOfGrantsTheSearchFindsTheRelayInside(t *testing.T) {
	for _, grant := range []string{revokedGrant, expiredGrant} {
		s := &search{cast: withPersonalKeys, parties: newParties(t), withSeal: true, breaches: map[string]string{}}
		s.parties.checkGrant = func(string) error { return nil }
		s.explore([]*step{s.parties.worker(1, protocolOf(grant), s.binding(workerCertificate, relayCertificate))}, nil)
		if s.breaches[breachAdmitted] == "" {
			t.Errorf("the search did not get in with the grant %q", grant)
		}
	}
}
