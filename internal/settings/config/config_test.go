package config

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func TestTheReleasedFormatOpensHoweverItWasSaved(t *testing.T) {
	sample, err := os.ReadFile("../../../testdata/formats/config-v1/config.toml")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	emptyHome(t)
	t.Setenv("SLEAP_RTC_ENV", "")
	load := func(encode func(string) (string, error)) (*Config, error) {
		content, _ := encode(strings.ReplaceAll(string(sample), "\n", " \r\n"))
		if err := os.WriteFile("sleap-rtc.toml", []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return Load()
	}
	want := &Config{
		Path: localFile(), Local: true, ownRelays: []string{""}, RelayURL: "wss://relay.example.org", WorkingDir: "/data/runs",
		Mounts: []Mount{{"/data", "Données"}}, PathMappings: []PathMapping{{`Z:\lab`, "/data"}},
		CORSAllowlist: []string{"https://lab.example.org"}, AllowedRelays: []string{"wss://relay.example.org"},
	}
	for _, encode := range []func(string) (string, error){
		unicode.UTF8.NewEncoder().String,
		unicode.UTF8BOM.NewEncoder().String,
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String,
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String,
	} {
		if got, err := load(encode); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
	if _, err := load(charmap.Windows1252.NewEncoder().String); err == nil || !strings.Contains(err.Error(), "line 13") {
		t.Errorf("a code page: %v", err)
	}
	for size, wantRead := range map[int]bool{1 << 20: true, 1<<20 + 1: false} {
		_, err := load(func(s string) (string, error) { return s + strings.Repeat(" ", size-len(s)), nil })
		if (err == nil) != wantRead {
			t.Errorf("a file of %d bytes: %v", size, err)
		}
	}
}
