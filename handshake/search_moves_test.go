package handshake

import (
	"bytes"
	"encoding/base64"
	"slices"
	"strings"
)

// arsenal is what the relay can send. The many forgeries go only to a party that waits for their kind.
type arsenal struct {
	forAll, challenges, responses []frame
}

func (a arsenal) against(party *step) []frame {
	switch {
	case party.worker != nil:
		return slices.Concat(a.forAll, a.responses)
	case len(party.said) == 0:
		return slices.Concat(a.forAll, a.challenges)
	}
	return a.forAll
}

// relayMessages returns all that the relay can send once it has heard some messages.
// It seals challenges of its own for the connection own.
func relayMessages(heard []string, relayKeys [][]byte, own Binding) (a arsenal) {
	add := func(prefix string, payload []byte) {
		message := frame{prefix + base64.StdEncoding.EncodeToString(payload), true}
		if prefix == challengePrefix {
			a.challenges = append(a.challenges, message)
		} else {
			a.responses = append(a.responses, message)
		}
	}
	nonces := payloads(heard, challengePrefix)
	proofs := payloads(heard, responsePrefix)

	// Passing on and replaying, as text and as binary.
	for _, message := range heard {
		a.forAll = append(a.forAll, frame{message, true}, frame{message, false})
	}

	// Reflecting: a challenge as a response, and the reverse.
	for _, nonce := range nonces {
		add(responsePrefix, nonce)
	}
	for _, proof := range proofs {
		add(challengePrefix, proof)
	}

	// Splicing: each field of a challenge, and each half of a response, from any other or made up.
	madeUp := bytes.Repeat([]byte{0x55}, nonceSize)
	for _, nonce := range splices(append(slices.Clone(nonces), madeUp), randomSize, randomSize+markSize, nonceSize) {
		add(challengePrefix, nonce)
	}
	for _, proof := range splices(append(slices.Clone(proofs), madeUp), nonceSize/2, nonceSize) {
		add(responsePrefix, proof)
	}

	// Disguising a challenge, in the hope that a client answers it unrecognised.
	for _, nonce := range nonces {
		a.challenges = append(a.challenges, frame{challengePrefix + base64.RawURLEncoding.EncodeToString(nonce), true})
		add(challengePrefix, nonce[:nonceSize-1])
		add(challengePrefix, append(slices.Clone(nonce), 0))
	}

	// Inventing, with the keys that the relay has.
	for _, key := range relayKeys {
		add(challengePrefix, sealedNonce(key, madeUp[:randomSize], own))
		for _, nonce := range nonces {
			add(responsePrefix, mac(key, nonce))
		}
	}
	for _, word := range []string{
		"", ready, success, challengePrefix, responsePrefix, responsePrefix + reasonMissing,
		failurePrefix + reasonInvalid, failurePrefix + reasonMissing, failurePrefix + reasonTimeout, failurePrefix + "revoked",
	} {
		a.forAll = append(a.forAll, frame{word, true})
	}
	return a
}

// payloads returns the 32-byte values in the messages that start with prefix.
func payloads(messages []string, prefix string) (found [][]byte) {
	for _, message := range messages {
		if text, ok := strings.CutPrefix(message, prefix); ok && len(decodeBase64(text)) == nonceSize {
			found = append(found, decodeBase64(text))
		}
	}
	return found
}

// splices returns every way to take each field from any of the values. The fields end at the given offsets.
func splices(values [][]byte, ends ...int) [][]byte {
	spliced := [][]byte{nil}
	for _, end := range ends {
		var longer [][]byte
		for _, start := range spliced {
			for _, value := range values {
				longer = append(longer, slices.Concat(start, value[len(start):end]))
			}
		}
		spliced = longer
	}
	return spliced
}
