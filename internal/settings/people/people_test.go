package people

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

var secret = secrets.Found{Secret: secrets.Generate()}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func FuzzAGrantHasOneEncoding(f *testing.F) {
	good := NewGrant("user1", true, time.Now(), time.Hour).Encode()
	for _, seed := range []string{good, "", good[:nameStart], "\x02" + good[1:], "\x01x" + good[2:], good + " "} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, encoded string) {
		grant, err := DecodeGrant(encoded)
		if encoded == good && err != nil {
			t.Fatal(err)
		}
		if err == nil && (grant.Encode() != encoded || grant.ReadOnly != (encoded[1] == roleReadOnly)) {
			t.Errorf("%q was read as %+v", encoded, grant)
		}
	})
}

func TestNames(t *testing.T) {
	for text, want := range map[string]string{
		" user  one ": "user one", "Zoe\u0308": "Zo\u00eb", "ci@lab.example": "ci@lab.example",
		strings.Repeat("n", maxName): strings.Repeat("n", maxName), strings.Repeat("n", maxName+1): "",
		"": "", "--force": "", "a/b": "", "(claimed) a": "", "a\u200b": "", "a\x1b[2J": "", "a\xff": "",
	} {
		if got, err := ParseName(text); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestListsMergeByUnionThroughAFolder(t *testing.T) {
	dir := t.TempDir()
	a, b := Open(dir, secret), Open(dir, secret)
	must(t, a.Add(Entries{Revoked: []Revocation{{"User1", 100}}}))
	must(t, b.Add(Entries{Revoked: []Revocation{{"user1", 200}}, Invited: []Grant{NewGrant("user2", false, time.Now(), 0)}}))
	for _, l := range []*List{a, b, a} {
		must(t, l.Load())
		own, _ := l.Save()
		must(t, own)
	}
	if a.Digest() != b.Digest() || len(a.Entries().Revoked) != 2 {
		t.Errorf("the lists are %+v and %+v, want their union", a.Entries(), b.Entries())
	}
	for issued, want := range map[int64]int64{100: 100, 101: 200, 201: 0} {
		if got := a.RevokedAt("USER1", issued); got != want {
			t.Errorf("the key of time %d was revoked at %d, want %d", issued, got, want)
		}
	}
	other := Open(dir, secrets.Found{Secret: secrets.Generate()})
	must(t, other.Load())
	if other.Digest() != "" {
		t.Error("another secret has the same list")
	}
}

func TestTheFirstFormatOpensAndAChangeShows(t *testing.T) {
	l := Open(t.TempDir(), secret)
	must(t, os.CopyFS(l.own.path, os.DirFS("../../../testdata/formats/people-v1")))
	revoked, _ := filepath.Glob(filepath.Join(l.own.path, "revoked-*"))
	intact, err := os.ReadFile(revoked[0])
	must(t, err)
	for _, content := range []string{"", strings.Replace(string(intact), "user1", "user2", 1), `{"version":2}`} {
		must(t, os.WriteFile(revoked[0], []byte(content), 0o600))
		if err := l.Load(); err == nil || !strings.Contains(err.Error(), revoked[0]) {
			t.Errorf("%q: got %v, want an error that names the file", content, err)
		}
	}
	must(t, os.WriteFile(revoked[0], intact, 0o600))
	must(t, l.Load())
	if all := l.Entries(); len(all.Invited) != 1 || l.RevokedAt("user1", all.Invited[0].Issued) != 1791000000000 {
		t.Errorf("got %+v, want one invitation, revoked", all)
	}
}

func TestAShareThatIsGoneIsNoEmptyList(t *testing.T) {
	shared := filepath.Join(t.TempDir(), "unmounted")
	t.Setenv("SLEAP_SECRET_PATH", shared)
	l := Open(t.TempDir(), secrets.Found{Secret: secret.Secret, Source: filepath.Join(shared, "lab")})
	if l.Load() == nil {
		t.Error("the list was read")
	}
	must(t, os.Mkdir(shared, 0o750))
	must(t, l.Load())
}

func TestAFullListFitsAFrame(t *testing.T) {
	l := Open(t.TempDir(), secret)
	var more Entries
	seen := map[string]int64{}
	for i := range maxInvited + 1 {
		name := fmt.Sprintf("%0*d", maxName, i)
		more.Invited = append(more.Invited, NewGrant(name, true, time.Now(), time.Hour))
		seen[more.Invited[i].ID] = time.Now().UnixMilli()
		if i <= maxRevoked {
			more.Revoked = append(more.Revoked, Revocation{name, time.Now().UnixMilli()})
		}
	}
	err := l.Add(more)
	all := l.Entries()
	if err == nil || len(all.Invited) != maxInvited || len(all.Revoked) != maxRevoked {
		t.Errorf("got %v, with %d invited and %d revoked; want a refusal at the limits", err, len(all.Invited), len(all.Revoked))
	}
	if encoded, _ := json.Marshal([]any{all, seen}); len(encoded) > 420<<10 {
		t.Errorf("the list has %d bytes, which leaves no room for the jobs in a frame of 512 KiB", len(encoded))
	}
}

func TestAWorkerIsMissedForAMonth(t *testing.T) {
	l, now := Open(t.TempDir(), secret), time.Now()
	must(t, l.SawWorker("lab", "old", "", now.Add(-workerMemory)))
	must(t, l.SawWorker("lab", "recent", "", now.Add(-workerMemory+time.Hour)))
	must(t, l.SawWorker("other", "elsewhere", "", now))
	if got := l.WorkersSeen("lab", now); !slices.Equal(got, []string{"recent"}) {
		t.Errorf("got %q, want only the recent one", got)
	}
}
