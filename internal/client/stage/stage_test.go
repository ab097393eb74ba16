package stage

import (
	"path"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
)

var someMappings = []config.PathMapping{
	{Local: "/Volumes/lab/", Worker: "/mnt/lab"}, {Local: "/Volumes/lab/raw", Worker: "/raw"},
	{Local: `Z:\`, Worker: "/mnt/z"}, {Local: `\\nas\Share`, Worker: "/mnt/nas"},
}

func TestMapPath(t *testing.T) {
	for local, want := range map[string]string{
		"/Volumes/lab": "/mnt/lab", "/Volumes/lab/a b.slp": "/mnt/lab/a b.slp", "/Volumes/lab/raw/v.mp4": "/raw/v.mp4",
		`z:\Mice\A.slp`: "/mnt/z/Mice/A.slp", "Z:/a.slp": "/mnt/z/a.slp", `\\NAS\share\a.slp`: "/mnt/nas/a.slp",
		"/Volumes/lab2/a.slp": "", "/volumes/lab/a.slp": "", "/Volumes/lab/../other": "", "": "",
	} {
		if got, ok := mapPath(someMappings, local); got != want || ok != (want != "") {
			t.Errorf("%q maps to %q, want %q", local, got, want)
		}
	}
}

func FuzzMappedPathsStayUnderTheirMapping(f *testing.F) {
	f.Add(`Z:\..\..\etc`)
	f.Add("/Volumes/lab/raw/../x")
	f.Fuzz(func(t *testing.T, local string) {
		if got, ok := mapPath(someMappings, local); ok &&
			(got != path.Clean(got) || (!strings.HasPrefix(got, "/mnt/") && !strings.HasPrefix(got, "/raw"))) {
			t.Errorf("%q maps to %q", local, got)
		}
	})
}
