package dashboard

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// visitor calls a host with a token.
type visitor struct {
	t              *testing.T
	address, token string
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	return l
}

func startWorker(t *testing.T) (r *roomtest.Room, full, readOnly visitor) {
	t.Helper()
	l, tokens := listen(t), worker.Tokens{Full: secrets.GenerateToken(), ReadOnly: secrets.GenerateToken()}
	r = roomtest.Start(t, func(o *worker.Options) {
		o.Tokens = tokens
		o.Sidecars = append(o.Sidecars, func(ctx context.Context, w *worker.Worker) error { return ServeWorker(ctx, l, w, tokens) })
	})
	return r, visitor{t, l.Addr().String(), tokens.Full.Reveal()}, visitor{t, l.Addr().String(), tokens.ReadOnly.Reveal()}
}

func startLaptop(t *testing.T, r *roomtest.Room, more ...string) visitor {
	t.Helper()
	cfg := Laptop{Token: secrets.GenerateToken(), Client: r.Client}
	for _, address := range append([]string{r.Client.Relay.URL}, more...) {
		endpoint := signaling.Endpoint{URL: address}
		account, err := login.New(endpoint, secrets.Store{Path: filepath.Join(t.TempDir(), "credentials.json")}, "")
		must(t, err)
		cfg.Relays = append(cfg.Relays, Relay{endpoint, account})
	}
	l, served := listen(t), make(chan error)
	go func() { served <- ServeLaptop(t.Context(), l, cfg) }()
	t.Cleanup(func() { must(t, <-served) })
	return visitor{t, l.Addr().String(), cfg.Token.Reveal()}
}

// want calls "METHOD PATH" with pairs of headers, and checks the status.
func (v visitor) want(status int, route, body string, headers ...string) (string, http.Header) {
	v.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	req, err := http.NewRequestWithContext(v.t.Context(), method, "http://"+v.address+path, strings.NewReader(body))
	must(v.t, err)
	req.Header.Set("Authorization", "Bearer "+v.token)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	req.Host, req.Close = req.Header.Get("Host"), true
	resp, err := http.DefaultClient.Do(req)
	must(v.t, err)
	defer func() { _ = resp.Body.Close() }()
	reply, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != status {
		v.t.Fatalf("%s: got %d %s (%v), want %d", route, resp.StatusCode, reply, err, status)
	}
	return string(reply), resp.Header
}

func (v visitor) holds(route, want string) {
	v.t.Helper()
	if reply, _ := v.want(200, route, ""); !strings.Contains(reply, want) {
		v.t.Errorf("%s: no %s in %s", route, want, reply)
	}
}

// socket sends a frame on a new socket, and reads until one holds want.
func (v visitor) socket(query, frame, want string, protocols ...string) *websocket.Conn {
	v.t.Helper()
	ctx, cancel := context.WithTimeout(v.t.Context(), testenv.Patience)
	defer cancel()
	ws, _, err := websocket.Dial(ctx, "ws://"+v.address+"/ws?"+query, &websocket.DialOptions{Subprotocols: protocols})
	must(v.t, err)
	v.t.Cleanup(func() { _ = ws.CloseNow() })
	must(v.t, ws.Write(ctx, websocket.MessageText, []byte(frame)))
	for got := []byte(nil); !strings.Contains(string(got), want); {
		_, got, err = ws.Read(ctx)
		must(v.t, err)
	}
	return ws
}

func TestBothFormsOfATokenCarryItsRole(t *testing.T) {
	t.Parallel()
	_, full, readOnly := startWorker(t)
	const edit = `{"type":"file-edit","path":"notes.md","content":"words"}`
	readOnly.socket("token="+readOnly.token, edit, `"error":"read-only"`)
	ws := readOnly.socket("", edit, `"error":"read-only"`, subprotocol, "token."+readOnly.token)
	if ws.Subprotocol() != subprotocol {
		t.Errorf("the subprotocol is %q", ws.Subprotocol())
	}
	readOnly.want(403, "PUT /api/files?path=a", "data")
	ws = full.socket("token="+full.token, edit, `"file-changed"`)

	_ = ws.Write(t.Context(), websocket.MessageText, make([]byte, room.MaxFrame+1)) // It may be cut short.
	testenv.Eventually(t, "the end of the socket", func() bool {
		_, _, err := ws.Read(t.Context())
		return err != nil
	})
	full.want(404, "GET /api/setup", "")
}

func TestOnlyThePageIsPublic(t *testing.T) {
	t.Parallel()
	r, onWorker, _ := startWorker(t)
	onLaptop := startLaptop(t, r)
	for host, v := range map[string]visitor{"worker": onWorker, laptopHost: onLaptop} {
		for _, token := range []string{"", "short", secrets.GenerateToken().Reveal()} {
			stranger := visitor{t, v.address, token}
			for _, route := range []string{"GET /ws?token=" + token, "GET /api/access", "PUT /api/files?path=a", "POST /api/downloads"} {
				stranger.want(401, route, "")
			}
			stranger.holds("GET /", `data-host="`+host+`"`)
		}
		_, header := v.want(200, "GET /main.js", "")
		if !strings.Contains(header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("headers: %v", header)
		}
		v.want(404, "GET /views/", "")
		v.want(200, "GET /api/access", "", "Origin", "http://"+v.address)
		for _, origin := range []string{"http://other.example", "http://127.0.0.1:1", "null"} {
			v.want(403, "GET /api/access", "", "Origin", origin)
			v.want(403, "GET /ws?token="+v.token, "", "Origin", origin)
		}
		v.want(400, "POST /api/videos", strings.Repeat(" ", 16<<10))
		v.want(413, "POST /api/videos", strings.Repeat(" ", 16<<10+1))
		v.want(400, "POST /api/downloads", strings.Repeat(" ", 128<<10))
		v.want(413, "POST /api/downloads", strings.Repeat(" ", 128<<10-1)+"{}")
		v.want(413, "POST /api/downloads", `{"names":["a"`+strings.Repeat(`,"a"`, 200)+"]}")
	}
	onLaptop.want(400, "POST /api/invitations", strings.Repeat(" ", 512<<10-2)+"{}")
	onLaptop.want(413, "POST /api/invitations", strings.Repeat(" ", 512<<10-1)+"{}")
	onLaptop.want(403, "GET /", "", "Host", "other.example")
	onLaptop.want(200, "GET /", "", "Host", "localhost:9")
	visitor{t, onLaptop.address, onWorker.token}.want(401, "GET /api/setup", "")
}

func TestFilesTravelThroughBothHosts(t *testing.T) {
	t.Parallel()
	r, onWorker, _ := startWorker(t)
	for name, v := range map[string]visitor{"a.html": onWorker, "b.html": startLaptop(t, r)} {
		content, put := strings.Repeat("<script>\x00", 50_000), "PUT /api/files?room=lab&path="+name
		v.want(200, put, "")
		v.want(409, put, content)
		v.want(200, put+"&replace=true", content)
		if got, _ := os.ReadFile(filepath.Join(r.Dir, name)); string(got) != content {
			t.Errorf("%d bytes arrived", len(got))
		}
		v.want(403, "PUT /api/files?room=lab&path=../a", content)
		v.want(404, "POST /api/downloads?room=lab", `{"path":"none"}`)

		var offer struct{ URL string }
		reply, _ := v.want(200, "POST /api/downloads?room=lab", `{"path":"`+name+`"}`)
		must(t, json.Unmarshal([]byte(reply), &offer))
		v.token = ""
		got, header := v.want(200, "GET /"+offer.URL, "")
		if got != content || header.Get("Content-Disposition") != "attachment; filename="+name {
			t.Errorf("%d bytes came back with %v", len(got), header)
		}
		v.want(404, "GET /"+offer.URL, "")
	}
}

func TestLoginGoesOnlyToAllowedRelays(t *testing.T) {
	t.Parallel()
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("an unlisted relay was called")
	}))
	defer other.Close()
	v := startLaptop(t, roomtest.Start(t), "ws://relay.invalid")
	for _, route := range []string{"POST /api/login", "GET /api/account", "GET /api/workers"} {
		v.want(403, route+"?room=lab&relay="+other.URL, `{"username":"user1","password":"correct horse"}`)
	}
	v.socket("room=lab&relay="+other.URL+"&token="+v.token, `{"type":"hello"}`, `"not-allowed"`)
	if reply, _ := v.want(400, "POST /api/login?relay=ws://relay.invalid", "{}"); !strings.Contains(reply, "without TLS") {
		t.Errorf("got %s", reply)
	}
	v.holds("GET /api/account", `"needed":false`)
}

func TestTheBridgeUsesALentSecret(t *testing.T) {
	testenv.SetHome(t, t.TempDir())
	t.Setenv("SLEAP_ROOM_SECRET", secrets.Generate().Reveal())
	r := roomtest.Start(t)
	secret := r.Client.Secret.Secret.Reveal()
	r.Client.Secret = secrets.Found{}
	v := startLaptop(t, r)
	query := "room=lab&link=tab1&token=" + v.token
	v.socket(query, `{"type":"hello"}`, `"error":"refused"`)
	v.want(400, "PUT /api/secrets/lent", `{"room":"../lab"}`)
	v.want(400, "PUT /api/secrets/lent", `{"room":"lab","secret":"short"}`)
	v.want(200, "PUT /api/secrets/lent", `{"room":"lab","secret":"`+secret+`"}`)
	v.socket(query, `{"type":"hello"}`, `"welcome"`)
	v.holds("GET /api/links/tab1", `"verified":true`)
	v.holds("GET /api/workers?room=lab", `"trust":"verified"`)
	for i := range 255 { // With lab's, these are 256.
		v.want(200, "PUT /api/secrets/lent", `{"room":"`+strconv.Itoa(i)+`","secret":"`+secret+`"}`)
	}
	v.want(429, "PUT /api/secrets/lent", `{"room":"one more","secret":"`+secret+`"}`)
}

func TestTicketsAreFewAndShortLived(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all tickets
		var ids []string
		for range 256 {
			id, err := all.issue(ticket{})
			must(t, err)
			ids = append(ids, id)
		}
		if _, err := all.issue(ticket{}); !room.HasCode(err, room.CodeBusy) {
			t.Errorf("past the limit: %v", err)
		}
		time.Sleep(time.Minute)
		if _, ok := all.take(ids[0]); !ok {
			t.Error("a ticket expired early")
		}
		time.Sleep(time.Millisecond)
		if _, ok := all.take(ids[1]); ok {
			t.Error("an old ticket worked")
		}
		for range 256 {
			_, err := all.issue(ticket{})
			must(t, err)
		}
	})
}

func TestGuestsLeaveTicketsForTheOwner(t *testing.T) {
	var all tickets
	for range 192 {
		_, err := all.issue(ticket{guest: true})
		must(t, err)
	}
	if _, err := all.issue(ticket{guest: true}); !room.HasCode(err, room.CodeBusy) {
		t.Errorf("past the limit: %v", err)
	}
	_, err := all.issue(ticket{})
	must(t, err)
}

func TestATabPastTheLimitIsRefused(t *testing.T) {
	d := newLaptop(Laptop{})
	request := call{Request: httptest.NewRequestWithContext(t.Context(), "GET", "/ws", nil)}
	for tab := 1; tab <= 65; tab++ {
		// A tab that gets a place then fails for want of a relay, and gives the place back.
		err := d.connectTab(request, nil)
		if refused := room.HasCode(err, room.CodeBusy); refused != (tab == 65) {
			t.Fatalf("tab %d: got %v", tab, err)
		}
		if tab < 65 {
			d.tabSlots <- struct{}{}
		}
	}
}
