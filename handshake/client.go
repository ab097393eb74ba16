package handshake

import (
	"context"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// ClientConfig says what a client proves and what it demands.
type ClientConfig struct {
	// Token is used if it is set, and Secret otherwise. With a token, the
	// channel must have been opened with [Protocol].
	Secret secrets.Secret
	Token  secrets.Token
	// RequireVerified refuses a worker that does not prove the key. A token implies it.
	RequireVerified bool
	// ExpectGreeting says that the worker always speaks first, so that a slow
	// link is not mistaken for a silent legacy worker.
	ExpectGreeting bool
	Binding        Binding
}

// Result says what the client knows of the worker that admitted it.
type Result struct {
	// Verified says that the worker holds the key and nobody is in between.
	Verified bool
	// Legacy says that the worker asked for nothing, and Greeted that it said so.
	Legacy, Greeted bool
}

// Client runs the client's side.
func Client(ctx context.Context, conn Conn, cfg ClientConfig) (Result, error) {
	key := cfg.Secret.Bytes()
	if !cfg.Token.IsZero() {
		key = cfg.Token.Bytes()
		cfg.RequireVerified = true
	}
	patience := legacySilence
	if cfg.ExpectGreeting {
		patience = verdictTimeout
	}
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	first, err := expect(waiting, conn, challengePrefix, ready)
	silent := err != nil && ctx.Err() == nil && waiting.Err() != nil
	switch {
	case silent && cfg.ExpectGreeting:
		return Result{}, fmt.Errorf("the worker did not speak in %v", patience)
	case err != nil && !silent:
		return Result{}, err
	case strings.HasPrefix(first, challengePrefix):
		return answer(ctx, conn, cfg, key, strings.TrimSpace(strings.TrimPrefix(first, challengePrefix)))
	case cfg.RequireVerified:
		return Result{}, ErrUnverified
	}
	return Result{Legacy: true, Greeted: !silent}, nil
}

func answer(ctx context.Context, conn Conn, cfg ClientConfig, key []byte, nonceText string) (Result, error) {
	ctx, cancel := context.WithTimeout(ctx, verdictTimeout)
	defer cancel()
	if key == nil {
		_ = send(ctx, conn, responsePrefix+reasonMissing) // The outcome is the same if the worker has left.
		return Result{}, ErrMissing
	}
	// Any other length could make the MAC mean something in another use of the key.
	nonce := decodeBase64(nonceText)
	if len(nonce) != nonceSize {
		return Result{}, fmt.Errorf("%w: its challenge is not %d bytes", ErrUnverified, nonceSize)
	}
	marked, sealed := checkSeal(key, nonce, cfg.Binding)
	if marked && !sealed {
		return Result{}, ErrIntercepted
	}
	proof := mac(key, nonce)
	if !sealed && cfg.RequireVerified {
		// The verdict still tells a mistyped secret from an impostor, who gets nothing to pass on.
		proof = randomBytes(len(proof))
	}
	encoding := base64.RawURLEncoding
	if strings.HasSuffix(nonceText, "=") {
		encoding = base64.StdEncoding
	}
	if err := send(ctx, conn, responsePrefix+encoding.EncodeToString(proof)); err != nil {
		return Result{}, err
	}
	verdict, err := expect(ctx, conn, success, failurePrefix)
	switch {
	case err != nil:
		return Result{}, fmt.Errorf("no verdict from the worker: %w", err)
	case verdict == failurePrefix+reasonTimeout:
		return Result{}, ErrTimeout
	case verdict == failurePrefix+reasonMissing:
		return Result{}, ErrMissing
	case verdict != success && !sealed && cfg.RequireVerified:
		return Result{}, fmt.Errorf("%w, and %w", ErrInvalid, ErrUnverified)
	case verdict != success && cfg.Token.Grant() != "":
		return Result{}, declinedAs(strings.TrimPrefix(verdict, failurePrefix))
	case verdict != success:
		return Result{}, ErrInvalid
	case !sealed && cfg.RequireVerified:
		return Result{}, ErrUnverified
	}
	return Result{Verified: sealed}, nil
}
