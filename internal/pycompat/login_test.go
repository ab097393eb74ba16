package pycompat

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// withCredentials gives the test a home with this credentials.json, and returns a function that reads it.
func withCredentials(t *testing.T, content string) (read func() string) {
	home := t.TempDir()
	testenv.SetHome(t, home)
	path := filepath.Join(home, ".sleap-rtc", "credentials.json")
	if content != "" {
		must(t, os.Mkdir(filepath.Dir(path), 0o700))
		must(t, os.WriteFile(path, []byte(content), 0o600))
	}
	return func() string {
		data, err := os.ReadFile(path)
		must(t, err)
		return string(data)
	}
}

func jwtWith(claims string) string {
	return "e30." + base64.RawURLEncoding.EncodeToString([]byte(claims)) + ".c2ln"
}

func TestLogInOnANewMachine(t *testing.T) {
	read := withCredentials(t, "")
	first, err := LogIn("user1")
	if err != nil || !first.NewKey || !first.NewLogin || first.Username != "user1" {
		t.Fatalf("%+v, %v", first, err)
	}
	if _, err := parseAuthorizedKeys("keys.txt", first.Line()); err != nil {
		t.Errorf("its line is refused: %v", err)
	}
	written := read()
	var saved struct{ JWT string }
	must(t, json.Unmarshal([]byte(written), &saved))
	if expires, live := jwtExpiry(saved.JWT); !live || !expires.IsZero() {
		t.Errorf("the jwt is live: %v, until %v", live, expires)
	}
	again, err := LogIn("user2")
	if err != nil || again != (Login{Identity: first.Identity}) || read() != written {
		t.Errorf("a second run gave %+v, %v", again, err)
	}
}

func TestLogInReplacesOnlyADeadJWT(t *testing.T) {
	tomorrow := time.Now().Add(24 * time.Hour).Unix()
	for jwt, wantKept := range map[string]bool{
		jwtWith(fmt.Sprintf(`{"exp":%d}`, tomorrow)): true,
		jwtWith(`{"exp":1e300}`):                     true,
		jwtWith(`{}`):                                true,
		jwtWith(`{"exp":1700000000}`):                false,
		jwtWith(`{"exp":"soon"}`):                    false,
		"not a jwt":                                  false,
	} {
		const others = `"user":{"id":12345678901234567890,"username":"user1"},"tokens":{"lab":{"api_key":"slp_0123"}}`
		read := withCredentials(t, fmt.Sprintf(`{"jwt":%q,"private_key":%q,%s}`, jwt, testSeed, others))
		login, err := LogIn("user2")
		if err != nil || login.NewLogin == wantKept || login.NewKey || login.Line() != testPublicKey+" user1" {
			t.Errorf("%s: %+v, %v", jwt, login, err)
		}
		if _, err := json.Marshal(login); err != nil {
			t.Errorf("%s: %v", jwt, err)
		}
		saved := read()
		if strings.Contains(saved, jwt) != wantKept || !strings.Contains(saved, "slp_0123") || !strings.Contains(saved, "567890,") {
			t.Errorf("%s left %s", jwt, saved)
		}
	}
}

func TestLogInRefuses(t *testing.T) {
	for _, tc := range []struct{ credentials, name, want string }{
		{`{"private_key":"cut short"}`, "user1", "not 32 bytes"},
		{`{"jwt":`, "user1", "not valid JSON"},
		{`{}`, "two\nlines", "printable"},
		{`{}`, strings.Repeat("x", 65), "1 to 64 bytes"},
		{`{}`, "api-user", "SLEAP GUI"},
	} {
		read := withCredentials(t, tc.credentials)
		if _, err := LogIn(tc.name); err == nil || !strings.Contains(err.Error(), tc.want) || strings.Contains(read(), "username") {
			t.Errorf("%+v: got %v, and %s", tc, err, read())
		}
	}
	must(t, checkUsername(strings.Repeat("x", 64)))
}

func TestLogInsAtOnceAgreeOnTheKey(t *testing.T) {
	withCredentials(t, "")
	var logins [4]Login
	var runs sync.WaitGroup
	var failures [len(logins)]error
	for i := range logins {
		runs.Go(func() { logins[i], failures[i] = LogIn("user1") })
	}
	runs.Wait()
	must(t, errors.Join(failures[:]...))
	saved, err := OwnIdentity()
	must(t, err)
	for _, login := range logins {
		if login.Identity != saved {
			t.Errorf("%v was printed, and %v saved", login.Identity, saved)
		}
	}
}
