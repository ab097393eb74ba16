package accounts

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"runtime"
	"strings"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/sync/semaphore"
)

// passwords hashes and checks passwords, a few at a time, so that a wave of logins
// leaves the relay a processor for routing.
type passwords struct {
	cost  int
	turns *semaphore.Weighted
}

func newPasswords(cost int) *passwords {
	atOnce := max(1, runtime.GOMAXPROCS(0)-1)
	return &passwords{cost: cmp.Or(cost, bcrypt.DefaultCost), turns: semaphore.NewWeighted(int64(atOnce))}
}

// bcryptInput condenses a password that is past bcrypt's 72 bytes, so that all of
// it counts.
func bcryptInput(password string) []byte {
	if len(password) <= 72 {
		return []byte(password)
	}
	mac := hmac.New(sha256.New, []byte("sleap-rtc long password v1"))
	mac.Write([]byte(password))
	return base64.StdEncoding.AppendEncode(nil, mac.Sum(nil))
}

func (p *passwords) hash(ctx context.Context, password string) (string, error) {
	if err := p.turns.Acquire(ctx, 1); err != nil {
		return "", err
	}
	defer p.turns.Release(1)
	hash, err := bcrypt.GenerateFromPassword(bcryptInput(password), p.cost)
	return string(hash), err
}

// check compares a password with a stored hash, which is "" for an unknown user.
// Every case runs bcrypt once, so that time does not tell them apart. For a right
// password under an old SHA-256 hash, upgraded is what to store in its place.
func (p *passwords) check(ctx context.Context, stored, password string) (ok bool, upgraded string, err error) {
	if !strings.HasPrefix(stored, "$") {
		sum := sha256.Sum256([]byte(password))
		upgraded, err = p.hash(ctx, password)
		return subtle.ConstantTimeCompare([]byte(hex.EncodeToString(sum[:])), []byte(stored)) == 1, upgraded, err
	}
	if err := p.turns.Acquire(ctx, 1); err != nil {
		return false, "", err
	}
	defer p.turns.Release(1)
	return bcrypt.CompareHashAndPassword([]byte(stored), bcryptInput(password)) == nil, "", nil
}
