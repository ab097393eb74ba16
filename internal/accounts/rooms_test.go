package accounts

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func testRooms(t *testing.T, database string) {
	stranger := start(t, Config{Database: database})
	owner, guest := stranger.register("user1"), stranger.register("user2")
	room := owner.createRoom("lab", false)
	at := " /api/servers/" + room
	shared := func() bool {
		yes, err := owner.service.ShareRoom(t.Context(), owner.ID, guest.ID)
		must(t, err)
		return yes
	}
	guest.keptOutOf(room)
	guest.want(403, "GET"+at+"/members", "")
	equal(t, "share a room", shared(), false)
	guest.want(200, "POST"+at+"/join", "")
	guest.want(200, "POST"+at+"/join", "")
	equal(t, "share a room", shared(), true)
	contains(t, guest.want(200, "GET /api/auth/rooms", ""), `{"name":"lab","role":"member","room_id":"`+room)
	for _, route := range []string{
		"PUT" + at,
		"DELETE" + at,
		"PUT" + at + "/plugins/x",
		"DELETE" + at + "/plugins/x",
		"DELETE" + at + "/members/" + owner.ID,
		"GET" + at + "/requests",
	} {
		guest.want(403, route, `{"name":"taken","currentOwnerId":"`+owner.ID+`"}`)
	}
	owner.want(200, "PUT"+at, `{"description":"mice"}`)
	contains(t, stranger.want(200, "GET"+at, ""), `"name":"lab","description":"mice"`)

	owner.want(200, "POST"+at+"/plugins", `{"name":"sleap-nn","version":"0.1"}`)
	owner.want(200, "PUT"+at+"/plugins/sleap-nn", `{"version":"0.2"}`)
	contains(t, stranger.want(200, "GET"+at+"/plugins", ""), `[{"name":"sleap-nn","version":"0.2"}]`)
	owner.want(200, "DELETE"+at+"/plugins/sleap-nn", "")
	owner.want(404, "DELETE"+at+"/plugins/sleap-nn", "")

	owner.want(409, "POST"+at+"/leave", "")
	for _, end := range []func(){
		func() { guest.want(200, "POST"+at+"/leave", `{"userId":"`+owner.ID+`"}`) },
		func() { owner.want(200, "DELETE"+at+"/members/"+guest.ID, "") },
		func() { owner.want(200, "DELETE"+at, "") },
	} {
		guest.want(200, "POST"+at+"/join", "")
		socket := guest.enter(room)
		end()
		thrownOut(t, socket, "not a member")
		guest.keptOutOf(room)
	}
	guest.want(404, "POST"+at+"/join", "")
}

func testDiscovery(t *testing.T, database string) {
	stranger := start(t, Config{Database: database})
	owner := stranger.register("user1")
	owner.createRoom("a 100%", false)
	owner.createRoom("bÉ'; --", false)
	hidden := owner.createRoom("hidden", true)
	stranger.register("user2").want(200, "POST /api/servers/"+owner.createRoom("crowd", false)+"/join", "")
	for query, want := range map[string]string{
		"":                    "a b c",
		"?limit=1&offset=1":   "b",
		"?offset=9":           "",
		"/featured":           "c a b",
		"/trending?limit=1":   "c",
		"/search?q=hidden":    "",
		"/search?q=%25":       "a",
		"/search?q=_":         "",
		"/search?q=%C3%A9%27": "b",
	} {
		for _, u := range []user{stranger, owner} {
			var initials []string
			for _, room := range decode[api.Rooms](t, u.want(200, "GET /api/servers"+query, "")).Rooms {
				initials = append(initials, room.Name[:1])
			}
			equal(t, query, strings.Join(initials, " "), want)
		}
	}
	contains(t, stranger.want(200, "GET /api/servers?limit=9999&offset=9", ""), `{"servers":[],"total":3,"limit":200,`)
	stranger.want(404, "GET /api/servers/"+hidden, "")
	stranger.want(404, "GET /api/servers/"+hidden+"/plugins", "")
	contains(t, owner.want(200, "GET /api/users/me/servers", ""), hidden)
}

func testRequests(t *testing.T, database string) {
	stranger := start(t, Config{Database: database})
	owner, guest := stranger.register("user1"), stranger.register("user2")
	room := owner.createRoom("lab", true)
	ask := func() string {
		return decode[api.Request](t, guest.want(202, "POST /api/servers/"+room+"/join", "")).ID
	}
	id := ask()
	equal(t, "asking twice", ask(), id)
	contains(t, owner.want(200, "GET /api/servers/"+room+"/requests", ""), `"username":"user2","status":"pending"`)
	guest.want(403, "PUT /api/requests/"+id, `{"status":"approved","ownerId":"`+owner.ID+`"}`)
	owner.want(400, "PUT /api/requests/"+id, `{"status":"maybe"}`)
	owner.want(200, "PUT /api/requests/"+id, `{"status":"rejected"}`)
	owner.want(404, "PUT /api/requests/"+id, `{"status":"approved"}`)
	guest.keptOutOf(room)
	owner.want(200, "PUT /api/requests/"+ask(), `{"status":"approved"}`)
	guest.enter(room)
	contains(t, owner.want(200, "GET /api/servers/"+room+"/requests", ""), `[]`)
}

func testPush(t *testing.T, database string) {
	pushed := new(testenv.Buffer)
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = io.WriteString(pushed, r.URL.Path+"|"+r.Header.Get("Title")+"|"+string(body)+"\n")
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}))
	t.Cleanup(endpoint.Close)
	stranger := start(t, Config{Database: database, PushURL: endpoint.URL + "/ntfy"})
	owner, other := stranger.register("user1"), stranger.register("user2")
	const devices = " /api/users/device-tokens"
	owner.want(201, "POST"+devices, `{"userId":"`+owner.ID+`","token":"phone-topic","platform":"android"}`)
	owner.want(400, "POST"+devices, `{"token":"../admin"}`)
	other.want(403, "POST"+devices, `{"userId":"`+owner.ID+`","token":"spy"}`)
	other.want(403, "GET"+devices+"/"+owner.ID, "")
	other.want(403, "DELETE"+devices+"/"+owner.ID+"/phone-topic", "")
	contains(t, owner.want(200, "GET"+devices+"/"+owner.ID, ""), "phone-topic")

	must(t, signaling.SendDirect(t.Context(), other.endpoint(), owner.ID, "hello"))
	testenv.Eventually(t, "the push", func() bool { return strings.Contains(owner.log.String(), "answered 307") })
	equal(t, "pushed", pushed.String(), "/ntfy/phone-topic|sleap-rtc: user2|hello\n")
	equal(t, "the log holds the device", strings.Contains(owner.log.String(), "phone-topic"), false)
	owner.want(200, "DELETE"+devices+"/"+owner.ID+"/phone-topic", "")
	contains(t, owner.want(200, "GET"+devices, ""), "[]")
}

func TestPushesAreBounded(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		p := &pusher{queue: make(chan push, pushBacklog)}
		send := func() { p.enqueue("user1", "user2", []byte(`{"message":"`+strings.Repeat("x", 5000)+`"}`)) }
		for range 61 {
			send()
		}
		time.Sleep(time.Minute)
		send()
		equal(t, "queued in a minute", len(p.queue), 60)
		time.Sleep(time.Millisecond)
		send()
		equal(t, "queued after it", len(p.queue), 61)
		equal(t, "size", len((<-p.queue).text), 4<<10)
	})
}
