package secrets

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

const sample = "RaDJycfqkqMMX2/e7k+Tx4utU9ExjZaTYqFwONSX8Gc="

func TestMain(m *testing.M) {
	if room := os.Getenv("SECRETS_TEST_SAVE"); room != "" {
		store, _ := DefaultStore()
		if err := store.Save(room, Generate(), false); err != nil {
			fmt.Println(err)
			os.Exit(1)
		}
		return
	}
	os.Exit(m.Run())
}

func emptyHome(t *testing.T) Store {
	testenv.SetHome(t, t.TempDir())
	t.Setenv(secretEnv, "")
	t.Setenv(secretDirEnv, "")
	_ = os.Unsetenv(secretEnv)
	store, _ := DefaultStore()
	return store
}

func write(t *testing.T, path, content string) {
	t.Helper()
	_ = os.MkdirAll(filepath.Dir(path), 0o700)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestSecretsNeverPrint(t *testing.T) {
	secret, _ := Parse(sample)
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
		fmt.Fprintf(&out, verb+verb+verb, secret, &secret, struct{ hidden Secret }{secret})
	}
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "a", secret, "b", Found{Secret: secret})
	_ = json.NewEncoder(&out).Encode(secret)
	for _, form := range []string{sample[:8], string(secret.Bytes()[:4]), "45a0c9", "69 160"} {
		if strings.Contains(out.String(), form) {
			t.Fatalf("%q is in %s", form, &out)
		}
	}
}

func TestFindTakesTheFirstSourcePresent(t *testing.T) {
	store := emptyHome(t)
	file := filepath.Join(filepath.Dir(store.Path), "room-secrets", "lab")
	var flag *string
	if found, err := Find("lab", flag); err != nil || !found.Secret.IsZero() || found.Skipped != nil {
		t.Fatalf("with no source: %+v, %v", found, err)
	}
	for _, source := range []struct {
		name string
		set  func(text string)
	}{
		{store.Path, func(text string) { write(t, store.Path, `{"room_secrets":{"lab":"`+text+`"}}`) }},
		{file, func(text string) { write(t, file, text) }},
		{secretEnv, func(text string) { t.Setenv(secretEnv, text) }},
		{flagSource, func(text string) { flag = &text }},
	} {
		for _, bad := range []string{"''", "not base64!", sample[:40]} {
			source.set(bad)
			if _, err := Find("lab", flag); err == nil || !strings.Contains(err.Error(), source.name) ||
				strings.Contains(err.Error(), bad) {
				t.Errorf("%q in %s: %v", bad, source.name, err)
			}
		}
		want := Generate()
		source.set(want.Reveal())
		if found, err := Find("lab", flag); err != nil || !found.Secret.Equal(want) || found.Source != source.name {
			t.Errorf("%s: %+v, %v", source.name, found, err)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	store := emptyHome(t)
	dir, _ := Dir()
	for _, form := range []func(string) (string, error){
		unicode.UTF8BOM.NewEncoder().String,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String,
		unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String,
	} {
		for room, file := range map[string][2]string{
			"a": {filepath.Join(dir, "a"), " “" + strings.NewReplacer("/", "_", "+", "-", "=", "").Replace(sample) + "” \r\n"},
			"b": {store.Path, "{\r\n\"room_secrets\": {\"b\": \" " + sample + "\"}}\r\n"},
		} {
			content, _ := form(file[1])
			write(t, file[0], content)
			if found, err := Find(room, nil); err != nil || found.Secret.Reveal() != sample {
				t.Errorf("%q: %v", content, err)
			}
		}
	}
}

func TestAFileThatCannotBeReadIsNotReplaced(t *testing.T) {
	store := emptyHome(t)
	for _, content := range []string{
		"",
		`{"jwt":"x",}`,
		"[]",
		"null",
		`{"room_secrets":[]}`,
		`{"format_version":2}`,
		padded("{}", 4<<20+1),
	} {
		write(t, store.Path, content)
		_, findErr := Find("lab", nil)
		saveErr := store.Save("lab", Generate(), true)
		if after, _ := os.ReadFile(store.Path); findErr == nil || saveErr == nil || string(after) != content {
			t.Errorf("%.20q: %v, %v", content, findErr, saveErr)
		}
	}
	write(t, store.Path, padded("{}", 4<<20))
	if _, err := Find("lab", nil); err != nil {
		t.Errorf("a file at the limit: %v", err)
	}
}

func padded(text string, size int) string { return text + strings.Repeat(" ", size-len(text)) }

func TestTwentyProcessesLoseNothing(t *testing.T) {
	released, err := os.ReadFile("../testdata/formats/credentials-v1/credentials.json")
	if err != nil {
		t.Fatal(err)
	}
	for _, locks := range []bool{true, false} {
		store := emptyHome(t)
		write(t, store.Path, string(released))
		if !locks { // A lock file that cannot be opened fails as a refused lock does.
			_ = os.Symlink("no/such/folder", store.Path+".lock")
		}
		var writers []*exec.Cmd
		for i := range 20 {
			cmd := exec.Command(os.Args[0])
			cmd.Env, cmd.Stdout = append(os.Environ(), fmt.Sprint("SECRETS_TEST_SAVE=room", i)), os.Stdout
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			writers = append(writers, cmd)
		}
		for _, cmd := range writers {
			if err := cmd.Wait(); err != nil {
				t.Error(err)
			}
		}
		rooms, _ := store.Rooms()
		old, _ := store.Secret("lab")
		var user json.RawMessage
		if err := store.Get("user", &user); err != nil || len(rooms) != 21 || old.Reveal() != sample ||
			!bytes.Contains(user, []byte("9007199254740993")) {
			t.Errorf("locks %v: %d rooms, user %s, %v", locks, len(rooms), user, err)
		}
	}
}

func TestASecretFileOverTheLimitIsRefused(t *testing.T) {
	emptyHome(t)
	dir, _ := Dir()
	write(t, filepath.Join(dir, "lab"), padded(sample, 4<<10))
	if _, err := Find("lab", nil); err != nil {
		t.Errorf("a file at the limit: %v", err)
	}
	write(t, filepath.Join(dir, "lab"), padded(sample, 4<<10+1))
	if _, err := Find("lab", nil); err == nil || !strings.Contains(err.Error(), "at most 4096 bytes") {
		t.Errorf("got %v", err)
	}
}

func TestAWriterGivesUpOnALockThatIsHeld(t *testing.T) {
	store := emptyHome(t)
	write(t, store.Path, "{}")
	synctest.Test(t, func(t *testing.T) {
		unlock, err := lock(store.Path)
		if err != nil {
			t.Fatal(err)
		}
		defer unlock()
		start := time.Now()
		if err := store.Save("lab", Generate(), false); err == nil || time.Since(start) != time.Minute {
			t.Errorf("%v after %v", err, time.Since(start))
		}
	})
}

func TestRoomNamesStayInTheFolder(t *testing.T) {
	for _, name := range []string{"", ".", "..", "../x", "a/b", `a\b`, "/etc", "a\x00", strings.Repeat("x", 129)} {
		if _, err := Find(name, nil); err == nil {
			t.Errorf("%q was accepted", name)
		}
	}
	if err := CheckRoom(strings.Repeat("x", 128)); err != nil {
		t.Errorf("a name at the limit: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{sample, "", "====", "\ufeff'" + sample[:43] + "'\r\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		secret, err := Parse(text)
		if again, _ := Parse(secret.Reveal()); (err == nil) != (len(secret.Bytes()) == secretSize) || !again.Equal(secret) {
			t.Fatalf("%q gave %d bytes and %v", text, len(secret.Bytes()), err)
		}
	})
}

func Example() {
	made := Generate()
	pasted, err := Parse(" '" + made.Reveal() + "'\r\n")
	fmt.Println(pasted, pasted.Equal(made), err)
	// Output: [redacted] true <nil>
}
