package invite

import (
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// sample returns the line that later releases must keep reading, and what it says.
func sample(t testing.TB) (string, Invitation) {
	line, err := os.ReadFile("../../../testdata/formats/invitation-v1/invitation.txt")
	if err != nil {
		t.Fatal(err)
	}
	secret, _ := secrets.Parse("AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=")
	return strings.TrimSpace(string(line)), Invitation{Relay: "wss://relay.example.org", Room: "données", Secret: secret}
}

func TestAnInvitationSurvivesMailAndChat(t *testing.T) {
	line, want := sample(t)
	if got, err := want.Reveal(); got != line {
		t.Fatalf("wrote %s, %v", got, err)
	}
	wrapped := func(with string) string { return regexp.MustCompile(".{13}").ReplaceAllString(line, "${0}"+with) }
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(line + "\r\n")
	codePage, _ := charmap.Windows1252.NewEncoder().String("Voilà “" + line + "”")
	for name, message := range map[string]string{
		"in a letter":      "Hello,\n\nhere is your sleap-rtc invite: " + line + ".\n\nRegards\n",
		"quoted":           "> > " + wrapped("\r\n> > "),
		"quoted-printable": wrapped("=\r\n"),
		"in HTML":          "<p>" + wrapped("<wbr>") + "</p>",
		"invisible breaks": wrapped("\u200b\u00ad"),
		"as code":          "```\n" + line + "\n```",
		"other dashes":     strings.ReplaceAll(line, "-", "–"),
		"capitals":         strings.ToUpper(line),
		"as a variable":    "export SLEAP_RTC_INVITATION='" + line + "'",
		"with its preview": line[:40] + "…\n" + line + "\n> " + line,
		"UTF-16":           utf16,
		"a code page":      codePage,
	} {
		if got, err := Parse([]byte(message)); err != nil || !got.equal(want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestEveryCutAndEveryChangeIsCaught(t *testing.T) {
	_, invitation := sample(t)
	for range groupBytes { // Each length fills the last group in its own way.
		invitation.Room += "x"
		line, err := invitation.Reveal()
		if err != nil {
			t.Fatal(err)
		}
		for i := len(Prefix); i < len(line); i++ {
			if _, err := Parse([]byte(line[:i])); !errors.Is(err, ErrCut) {
				t.Errorf("cut at %d: %v", i, err)
			}
			for _, other := range strings.Split("abcdefghijklmnopqrstuvwxyz0123456789 ", "") {
				if _, err := Parse([]byte(line[:i] + other + line[i+1:])); err == nil && other != line[i:i+1] {
					t.Errorf("%q at %d passed", other, i)
				}
			}
		}
	}
}

func TestWhatIsNoSingleInvitationIsRefused(t *testing.T) {
	line, other := sample(t)
	other.Python = true
	second, _ := other.Reveal()
	for message, want := range map[string]error{
		"":                    ErrNone,
		other.Secret.Reveal(): ErrNone,
		line + "\n" + second:  errSeveral,
		strings.Replace(line, "invite1", "invite2", 1): errLater,
	} {
		if _, err := Parse([]byte(message)); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	for size, wantRead := range map[int]bool{256 << 10: true, 256<<10 + 1: false} {
		if _, err := Parse([]byte(line + strings.Repeat(" ", size-len(line)))); (err == nil) != wantRead {
			t.Errorf("a message of %d bytes: %v", size, err)
		}
	}
	for size, wantWritten := range map[int]bool{1024: true, 1025: false} {
		const relay = "wss://relay.example.org/"
		other.Relay = relay + strings.Repeat("x", size-len(relay))
		if _, err := other.Reveal(); (err == nil) != wantWritten {
			t.Errorf("a URL of %d bytes: %v", size, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	line, _ := sample(f)
	f.Add([]byte(line))
	f.Fuzz(func(t *testing.T, message []byte) {
		if got, err := Parse(message); err == nil && got.check() != nil {
			t.Errorf("accepted %+v", got)
		}
	})
}
