package nn

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestALauncherOfWindowsNamesItsPython(t *testing.T) {
	const python = `C:\Users\Jörg M\AppData\Roaming\uv\tools\sleap-nn\Scripts\python.exe`
	for launcher, want := range map[string]string{
		"MZ\xff#!\x00PK\x03\x04__main__.py#!" + python + "\nimport sys": python,
		"MZ\xff#!\"" + python + "\"\r\nPK\x03\x04":                      python,
		"MZ\xff#!python.exe\nPK\x03\x04":                                "",
	} {
		if got := launcherPython([]byte(launcher)); got != want {
			t.Errorf("%q names %q, want %q", launcher, got, want)
		}
	}
}

func TestThePythonOfAToolThatUvCopiedIsFound(t *testing.T) {
	if !testenv.Windows {
		t.Skip("elsewhere uv makes a link")
	}
	python, launcher := filepath.Join(t.TempDir(), "python.exe"), filepath.Join(t.TempDir(), "sleap-nn.EXE")
	for file, content := range map[string]string{python: "MZ", launcher: strings.Repeat("\x00", 40<<10) + "#!" + python + "\n"} {
		if err := os.WriteFile(file, []byte(content), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	if got := pythonOf(launcher); got != python {
		t.Errorf("found %q, want %q", got, python)
	}
}

func TestAFullDiskIsKnownInTheWordsOfWindows(t *testing.T) {
	if hint := hintFor([]byte("OSError: [WinError 112] Nicht genug Platz")); !strings.Contains(hint, "full") {
		t.Errorf("the hint is %q, want one about the full disk", hint)
	}
}
