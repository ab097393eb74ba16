package slashpath

import "testing"

func TestSharesAndDrivesKeepTheirTops(t *testing.T) {
	for _, c := range []struct{ given, clean, dir, joined, name string }{
		{"//nas/lab/a/../v.mp4", "//nas/lab/v.mp4", "//nas/lab", "//nas/lab/v.mp4/x", "v.mp4"},
		{"//nas/lab", "//nas/lab", "//nas", "//nas/lab/x", "lab"},
		{"//nas", "//nas", "/", "//nas/x", "nas"},
		{"e:/", "e:/", "e:/", "e:/x", "E"},
		{"E:/v.mp4", "E:/v.mp4", "E:/", "E:/v.mp4/x", "v.mp4"},
		{"E:/../..", "E:/", "E:/", "E:/x", "E"},
		{"///data//v", "/data/v", "/data", "/data/v/x", "v"},
		{"/", "/", "/", "/x", "/"},
		{"a/b/", "a/b", "a/b", "a/b/x", "b"},
		{"", ".", ".", "x", "."},
	} {
		got := [...]string{Clean(c.given), Dir(c.given), Join(c.given, "x"), Name(c.given)}
		if want := [...]string{c.clean, c.dir, c.joined, c.name}; got != want {
			t.Errorf("Clean, Dir, Join and Name of %q are %q, want %q", c.given, got, want)
		}
	}
}

func TestABackslashSeparatesOnlyInAPathOfWindows(t *testing.T) {
	for given, want := range map[string]string{`C:\a\b`: "C:/a/b", `\\nas\lab`: "//nas/lab", `/data/a\b`: `/data/a\b`} {
		if got := From(given); got != want {
			t.Errorf("From(%q) = %q, want %q", given, got, want)
		}
	}
}
