package handshake

import (
	"context"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/subtle"
	"encoding/base64"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// WorkerConfig says whom a worker admits. The zero value admits nobody.
type WorkerConfig struct {
	Secret secrets.Secret
	Tokens []secrets.Token
	// CheckGrant, if set, admits the personal keys of Secret whose grants it returns nil for. It is
	// called only once the key has been proved. The client is told of an error that is a [Declined].
	CheckGrant func(grant string) error
	// AuthorizedKeys admits clients that sign the nonce's text in place of the HMAC.
	AuthorizedKeys []ed25519.PublicKey
	// AllowAnonymous admits anybody, if none of the above is set.
	AllowAnonymous bool

	// Protocol is the string with which the client opened the channel. It only
	// says which key to check against.
	Protocol string
	Binding  Binding
}

// Admission says how a client got in.
type Admission struct {
	// Token is the token or personal key that was proved, if it was one.
	Token secrets.Token
	// Signed says that it was an authorized key.
	Signed bool
	// Legacy says that nothing was asked.
	Legacy bool
}

// Worker runs the worker's side, and has sent its verdict when it returns.
func Worker(ctx context.Context, conn Conn, cfg WorkerConfig) (Admission, error) {
	namesToken := strings.HasPrefix(cfg.Protocol, protocolName+"+")
	hasNoKey := cfg.Secret.IsZero() && len(cfg.Tokens) == 0 && len(cfg.AuthorizedKeys) == 0
	if cfg.AllowAnonymous && hasNoKey && !namesToken {
		if cfg.Protocol == protocolName {
			return Admission{Legacy: true}, send(ctx, conn, ready)
		}
		return Admission{Legacy: true}, nil
	}

	var admission Admission
	key := cfg.Secret.Bytes()
	signers := cfg.AuthorizedKeys
	if namesToken {
		admission.Token = cfg.namedToken()
		key, signers = admission.Token.Bytes(), nil
	}
	if key == nil {
		// A key that nobody has: the client is refused like any other, and learns no more.
		key = randomBytes(nonceSize)
	}
	nonce := sealedNonce(key, randomBytes(randomSize), cfg.Binding)
	nonceText := base64.StdEncoding.EncodeToString(nonce)

	waiting, cancel := context.WithTimeout(ctx, responseTimeout)
	defer cancel()
	if err := send(waiting, conn, challengePrefix+nonceText); err != nil {
		return Admission{}, err
	}
	message, err := expect(waiting, conn, responsePrefix)
	response := strings.TrimPrefix(message, responsePrefix)
	proof := decodeBase64(response)
	switch {
	case err != nil && ctx.Err() == nil && waiting.Err() != nil:
		return refuse(ctx, conn, reasonTimeout, ErrTimeout)
	case err != nil:
		return Admission{}, err
	case response == reasonMissing:
		return refuse(ctx, conn, reasonMissing, ErrMissing)
	case hmac.Equal(proof, mac(key, nonce)):
	case signedByAny(signers, nonceText, proof):
		admission.Signed = true
	default:
		return refuse(ctx, conn, reasonInvalid, ErrInvalid)
	}
	if grant := GrantIn(cfg.Protocol); grant != "" && cfg.CheckGrant != nil {
		if err := cfg.CheckGrant(grant); err != nil {
			declined := declinedBy(err)
			return refuse(ctx, conn, string(declined), declined)
		}
	}
	return admission, send(ctx, conn, success)
}

func signedByAny(keys []ed25519.PublicKey, text string, signature []byte) bool {
	return slices.ContainsFunc(keys, func(key ed25519.PublicKey) bool {
		return len(key) == ed25519.PublicKeySize && ed25519.Verify(key, []byte(text), signature)
	})
}

// namedToken returns the token or personal key that the protocol string names, or zero.
func (cfg WorkerConfig) namedToken() (found secrets.Token) {
	if grant := GrantIn(cfg.Protocol); grant != "" && cfg.CheckGrant != nil {
		return cfg.Secret.PersonalKey(grant)
	}
	for _, token := range cfg.Tokens {
		if subtle.ConstantTimeCompare([]byte(Protocol(token)), []byte(cfg.Protocol)) == 1 {
			found = token
		}
	}
	return found
}

func refuse(ctx context.Context, conn Conn, reason string, err error) (Admission, error) {
	ctx, cancel := context.WithTimeout(ctx, responseTimeout)
	defer cancel()
	_ = send(ctx, conn, failurePrefix+reason) // The client may have left already.
	return Admission{}, err
}
