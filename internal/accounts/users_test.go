package accounts

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
)

func testSessions(t *testing.T, database string) {
	stranger := start(t, Config{Database: database})
	reply := stranger.want(201, "POST "+registerPath, `{"username":"User1","password":"hunter2hunter2","displayName":"First"}`)
	shape := `^\{"id":"[0-9a-f-]{36}","username":"User1","displayName":"First","token":"[0-9a-f]{64}","expiresAt":\d{13}\}\n$`
	equal(t, reply+" has the shape", regexp.MustCompile(shape).MatchString(reply), true)
	stranger.want(409, "POST "+registerPath, credentials("user1", "something else"))

	first, second, third := stranger.login("user1"), stranger.login("USER1"), stranger.login("user1")
	equal(t, "life", time.Until(time.UnixMilli(first.ExpiresAt)).Round(time.Hour), 24*time.Hour)
	_, err := stranger.service.store.Session(t.Context(), first.Token)
	equal(t, "the token itself is not stored", errors.Is(err, store.ErrNotFound), true)

	// A logout with either token of a renewed session ends both, and no other session.
	renewed := first
	renewed.Session = decode[api.Session](t, first.want(200, "POST /api/users/refresh", ""))
	room := first.createRoom("lab", false)
	socket, other := renewed.enter(room), second.enter(room)
	first.want(200, "POST /api/users/logout", "")
	thrownOut(t, socket, "logged out")
	first.want(401, "GET /api/users/me", "")
	renewed.want(401, "POST /api/users/refresh", "")
	renewed.keptOutOf(room)
	contains(t, second.want(200, "GET /api/users/me", ""), `"username":"User1"`)

	third.want(200, "POST /api/users/logout", `{"all":true}`)
	thrownOut(t, other, "logged out")
	second.want(401, "GET /api/users/me", "")

	closed := start(t, Config{Database: database, ClosedRegistration: true})
	closed.want(403, "POST "+registerPath, credentials("user2", "hunter2hunter2"))
	closed.login("user1")
}

func testPasswords(t *testing.T, database string) {
	stranger, long := start(t, Config{Database: database}), strings.Repeat("x", 72)
	stranger.register("user1")
	stranger.want(201, "POST "+registerPath, credentials("user2", long+"a"))
	stranger.want(200, "POST "+loginPath, credentials("user2", long+"a"))
	unknown := stranger.want(401, "POST "+loginPath, credentials("nobody", "hunter2hunter2"))
	for _, wrong := range [][2]string{
		{"user2", long + "b"}, {"user2", long}, {"user1", ""}, {"nobody", ""}, {"user1\x00", "x"},
		{"user1", "hunter2hunter2\x00hunter2hunter2"},
	} {
		equal(t, "refusal", stranger.want(401, "POST "+loginPath, credentials(wrong[0], wrong[1])), unknown)
	}
}

const oldHash = "F52FBD32B2B3B86FF88EF6C490628285F482AF15DDCB29541F94BCF526A3F6C7" // of hunter2

var importSamples = []string{
	`[{"username":"old","passwordHash":"` + oldHash + `","displayName":"Old"}]`,
	`{"username":"old","password_hash":"` + oldHash + `","display_name":"Old"}` + "\n",
	"username,passwordHash,displayName\nold," + oldHash + ",Old\n",
	"Username; Password Hash; Display Name\nold ; " + oldHash + ";\"Old\"\n\n",
	"sep=;\r\n;;\r\nusername;passwordHash;displayName\r\n;;\r\nold;" + oldHash + ";Old, the\r\n;;\r\n \r\n",
}

func testImport(t *testing.T, database string) {
	for i, sample := range importSamples {
		n, err := ImportUsers(t.Context(), database, strings.Replace(sample, "old", fmt.Sprint("old", i), 1))
		must(t, err)
		equal(t, "imported", n, 1)
	}
	for _, bad := range []string{
		"", "[1]", "username,passwordHash\nnew,hunter2", "username,hash\nnew," + oldHash + "\nOLD0," + oldHash,
	} {
		if _, err := ImportUsers(t.Context(), database, bad); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gave %v", bad, err)
		}
	}
	stranger := start(t, Config{Database: database})
	stranger.want(401, "POST "+loginPath, credentials("new", "hunter2"))
	hash := func() string {
		account, err := stranger.service.store.Account(t.Context(), "old3")
		must(t, err)
		return account.Hash
	}
	stranger.want(401, "POST "+loginPath, credentials("old3", strings.ToLower(oldHash)))
	equal(t, "after a wrong password", hash(), strings.ToLower(oldHash))
	for range 2 {
		contains(t, stranger.want(200, "POST "+loginPath, credentials("old3", "hunter2")), `"displayName":"Old"`)
		contains(t, hash(), "$2a$")
	}
}

func FuzzImport(f *testing.F) {
	for _, sample := range importSamples {
		f.Add(sample)
	}
	f.Fuzz(func(t *testing.T, text string) {
		accounts, _ := parseUsers(text)
		for _, a := range accounts {
			if a.Username == "" || len(a.Hash) < 60 || !printable(a.Username+a.DisplayName+a.Hash) {
				t.Fatalf("%q gave %+v", text, a)
			}
		}
	})
}

func testExpiry(t *testing.T, database string) {
	room := start(t, Config{Database: database}).register("user1").createRoom("lab", false)
	brief := start(t, Config{Database: database, TokenLife: time.Nanosecond}).login("user1")
	brief.want(401, "POST /api/users/refresh", "")
	brief.keptOutOf(room)
}

func testBearer(t *testing.T, database string) {
	stranger := start(t, Config{Database: database})
	owner := stranger.register("user1")
	room := owner.createRoom("lab", false)
	forger := stranger
	forger.Token = hashToken(owner.Token) // what a stolen database would give
	for _, u := range []user{stranger, forger} {
		for _, method := range []string{"POST", "PUT", "PATCH", "DELETE"} {
			for _, path := range []string{
				"servers",
				"servers/" + room,
				"servers/" + room + "/plugins/x",
				"requests/1",
				"users/logout",
				"users/device-tokens",
				"not/yet/a/route",
			} {
				u.want(401, method+" /api/"+path, `{"name":"x","userId":"`+owner.ID+`"}`)
			}
		}
		for _, path := range []string{"users/me", "users/device-tokens/" + owner.ID, "auth/rooms", "servers/" + room + "/members"} {
			u.want(401, "GET /api/"+path, "")
		}
		contains(t, u.want(200, "GET /api/servers/", ""), room)
	}
	other := stranger.register("user2")
	made := other.want(201, "POST /api/servers", `{"name":"mine","ownerId":"`+owner.ID+`","id":"`+room+`"}`)
	equal(t, "owner", decode[api.Room](t, made).OwnerID, other.ID)
}

func testRates(t *testing.T, database string) {
	stranger := start(t, Config{Database: database})
	always := func(u user) func(int) user { return func(int) user { return u } }
	stranger.forwarded = "192.0.2.1"
	checkRate(t, always(stranger), "POST "+loginPath, 100, 15*time.Minute)
	stranger.forwarded = "192.0.2.2"
	checkRate(t, always(stranger.register("user1")), "POST /api/servers/none/join", 30, time.Minute)
	checkRate(t, always(stranger.register("user2")), "POST /api/nothing", 600, time.Minute)
}

func testBadInput(t *testing.T, database string) {
	stranger := start(t, Config{Database: database})
	u := stranger.register("user1")
	room := u.createRoom("lab", false)
	for _, c := range [][2]string{
		{"POST " + registerPath, `{"username":"user2","password":"hunter2hunter2"`},
		{"POST " + registerPath, credentials("user2", "hunter2")},
		{"POST " + registerPath, credentials("usеr1", "hunter2hunter2")}, // a Cyrillic letter
		{"POST /api/servers", `{}`},
		{"POST /api/servers", `{"name":"a\u0000b"}`},
		{"POST /api/servers/" + room + "/plugins", `{"name":"../bin/sh"}`},
		{"GET /api/servers?limit=-1", ""},
		{"GET /api/servers?q=%00", ""},
		{"GET /api/servers/%ff", ""},
	} {
		equal(t, "the reply holds the password", strings.Contains(u.want(400, c[0], c[1]), "hunter2"), false)
	}
	for _, c := range []struct {
		route, body      string
		allowed, refused int // lengths of the text in the body
		status           int
	}{
		{"POST " + registerPath, `{"username":"user2","password":"%s"}`, 8, 7, 201},
		{"POST " + registerPath, `{"username":"user3","password":"%s"}`, 1024, 1025, 201},
		{"POST " + registerPath, `{"username":"%s","password":"hunter2hunter2"}`, 64, 65, 201},
		{"POST " + registerPath, `{"username":"user4","password":"hunter2hunter2","displayName":"%s"}`, 128, 129, 201},
		{"POST /api/servers", `{"name":"%s"}`, 128, 129, 201},
		{"PUT /api/servers/" + room, `{"description":"%s"}`, 1000, 1001, 200},
	} {
		u.want(400, c.route, fmt.Sprintf(c.body, strings.Repeat("x", c.refused)))
		u.want(c.status, c.route, fmt.Sprintf(c.body, strings.Repeat("x", c.allowed)))
	}
	u.want(200, "PUT /api/servers/"+room, strings.Repeat(" ", 16<<10-2)+"{}")
	u.want(413, "PUT /api/servers/"+room, strings.Repeat(" ", 16<<10-1)+"{}")
	equal(t, "an error is logged", strings.Contains(u.log.String(), "level=ERROR"), false)
}

func TestAnImportOverTheLimitIsRefused(t *testing.T) {
	t.Parallel()
	// A file within the limit gets as far as its first user, who has no name.
	for users, want := range map[int]string{100_000: "user number 1", 100_001: "1 to 100000 users"} {
		_, err := parseUsers("[{}" + strings.Repeat(",{}", users-1) + "]")
		contains(t, fmt.Sprint(err), want)
	}
}
