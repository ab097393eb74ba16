package worker_test

import (
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestAGuestGetsNoKeyUnderAnyName(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	write := func(path, content string) string {
		t.Helper()
		check(os.MkdirAll(filepath.Dir(path), 0o700))
		check(os.WriteFile(path, []byte(content), 0o600))
		return path
	}
	secretsDir := t.TempDir()
	t.Setenv("SLEAP_SECRET_PATH", secretsDir)
	ours := worker.Tokens{Full: secrets.GenerateToken(), ReadOnly: secrets.GenerateToken()}
	r := roomtest.Start(t, func(o *worker.Options) { o.Tokens = ours })
	guest := r.Connect(t, func(o *client.Options) { o.Token = ours.ReadOnly })
	inMount := func(name string) string { return filepath.Join(r.Dir, name) }
	wantServed := func(name string) {
		t.Helper()
		if err := transfer.Download(t.Context(), guest, name, new(strings.Builder)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}

	theirs := worker.Tokens{Full: secrets.GenerateToken()}
	write(inMount("service.yaml"), "host: db\n"+theirs.Lines())
	check(os.Link(write(inMount("video"), "frames"), inMount("video-link")))
	wantServed("service.yaml")
	wantServed("video-link")

	// All of these appear while the worker runs.
	check(os.Link(write(filepath.Join(secretsDir, "lab2"), secrets.Generate().Reveal()), inMount("hard-link")))
	link := os.Symlink
	if !testenv.CanSymlink() {
		link = os.Link
	}
	check(link(write(inMount("link-target"), secrets.Generate().Reveal()), filepath.Join(secretsDir, "lab3")))
	write(inMount("copy"), "export SLEAP_ROOM_SECRET="+r.Worker.Secret.Secret.Reveal())
	write(inMount("own-token"), "use "+ours.Full.Reveal())
	write(inMount("their-token"), theirs.Lines())
	write(inMount("their-log"), "module loaded\n"+theirs.Lines()+"msg=\"registered with the relay\"\n")
	theirs.ReadOnly = secrets.GenerateToken()
	write(inMount("their-tokens"), theirs.Lines())
	write(inMount("home2/.sleap-rtc/credentials.json"), "{}")
	line, err := invite.Invitation{Relay: "ws://relay.invalid", Room: "lab4", Secret: secrets.Generate()}.Reveal()
	check(err)
	write(inMount("invitation"), line)
	for _, name := range []string{
		"hard-link", "link-target", "copy", "own-token", "their-token", "their-log", "their-tokens",
		"home2/.sleap-rtc/credentials.json", "invitation",
	} {
		if err := transfer.Download(t.Context(), guest, name, new(strings.Builder)); !room.HasCode(err, room.CodeNotAllowed) {
			t.Errorf("download of %s: %v", name, err)
		}
		for _, request := range []string{room.TypeFileRead, room.TypeFileHash} {
			if err := guest.Call(t.Context(), request, room.PathRequest{Path: name}, nil); !room.HasCode(err, room.CodeNotAllowed) {
				t.Errorf("%s of %s: %v", request, name, err)
			}
		}
	}
}

func TestAHostedRelayRefusesWebPages(t *testing.T) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := free.Addr().String()
	_ = free.Close()
	roomtest.Start(t, func(o *worker.Options) { o.HostRelay, o.Relay = address, signaling.Endpoint{URL: "ws://" + address} })

	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+address+"/", nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Close = true
	request.Header = http.Header{
		"Origin": {"https://page.example"}, "Connection": {"Upgrade"}, "Upgrade": {"websocket"},
		"Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {"AAAAAAAAAAAAAAAAAAAAAA=="},
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	_ = response.Body.Close()
	if response.StatusCode != http.StatusForbidden {
		t.Errorf("a page's socket got %s", response.Status)
	}
}
