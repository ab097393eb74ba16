// Package handshake proves a pre-shared key over any message connection. Call
// [Worker] on one side and [Client] on the other, before anything else is sent.
//
//	worker                                  client
//	  │── AUTH_CHALLENGE::nonce ─────────────▶│  checks the seal in the nonce
//	  │◀─ AUTH_RESPONSE::HMAC(key, nonce) ────│  or AUTH_RESPONSE::missing
//	  │── AUTH_SUCCESS ──────────────────────▶│  or AUTH_FAILURE::reason
//
// There is one attempt. After an error the caller must close the connection.
//
// Nothing between the two sides is trusted. The HMAC alone would not stop
// whoever ends the encryption on both sides and passes the messages through, so
// the nonce is sealed: under the key, it names the two certificates of the
// connection that it was made for ([Binding]). It still looks like 32 random
// bytes, so a client that knows nothing of seals works unchanged.
package handshake

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"
	"time"
)

const (
	challengePrefix = "AUTH_CHALLENGE::"
	responsePrefix  = "AUTH_RESPONSE::"
	failurePrefix   = "AUTH_FAILURE::"
	success         = "AUTH_SUCCESS"
	ready           = "READY"

	reasonInvalid = "invalid"
	reasonTimeout = "timeout"
	reasonMissing = "missing"

	protocolName = "sleap-rtc/1"

	// responseTimeout is how long a worker waits for the response.
	responseTimeout = 10 * time.Second
	// verdictTimeout is longer, so that the worker's own verdict comes first.
	verdictTimeout = 15 * time.Second
	// legacySilence is how long a client waits before it takes a silent worker
	// for a Python one with no secret.
	legacySilence = 3 * time.Second
)

// The ways in which a handshake is refused. The first three are the reasons of AUTH_FAILURE.
var (
	ErrInvalid = errors.New("handshake refused: invalid")
	ErrTimeout = errors.New("handshake refused: timeout")
	ErrMissing = errors.New("handshake refused: missing")
	// ErrIntercepted means that a real worker's challenge was made for another connection.
	ErrIntercepted = errors.New("the challenge was passed on from another connection")
	// ErrUnverified means that the worker had to prove that it holds the key, and did not.
	ErrUnverified = errors.New("the worker is unverified")
)

// Conn is a reliable, ordered message connection. A Recv that is cancelled must
// lose no message.
type Conn interface {
	Send(ctx context.Context, data []byte, text bool) error
	Recv(ctx context.Context) (data []byte, text bool, err error)
}

// Binding names a connection by the SHA-256 of the certificates that its
// encryption really used.
type Binding struct {
	Worker, Client [32]byte
}

func send(ctx context.Context, conn Conn, message string) error {
	return conn.Send(ctx, []byte(message), true)
}

// expect returns the first text message that starts with one of the prefixes.
// Everything before it is dropped.
func expect(ctx context.Context, conn Conn, prefixes ...string) (string, error) {
	for ctx.Err() == nil {
		data, text, err := conn.Recv(ctx)
		if err != nil {
			return "", err
		}
		for _, prefix := range prefixes {
			if text && len(data) >= len(prefix) && string(data[:len(prefix)]) == prefix {
				return string(data), nil
			}
		}
	}
	return "", ctx.Err()
}

var toStandard = strings.NewReplacer("-", "+", "_", "/")

// decodeBase64 reads either alphabet, padded or not, and returns nil for anything else.
func decodeBase64(text string) []byte {
	raw, err := base64.RawStdEncoding.DecodeString(toStandard.Replace(strings.TrimRight(strings.TrimSpace(text), "=")))
	if err != nil {
		return nil
	}
	return raw
}
