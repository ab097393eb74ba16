package jobs

import "testing"

func TestHowAProgramOfWindowsMayBeNamed(t *testing.T) {
	for word, want := range map[string]bool{
		"cmd": true, "CMD.EXE": true, "c:/windows/system32/cmd": true,
		`C:\uploads\cmd.exe`: false, `.\cmd`: false, "cmd.txt": false, "system32": false, "": false,
	} {
		if got := namesOnWindows(word, `C:\Windows\System32\cmd.exe`); got != want {
			t.Errorf("%q names it: %v, want %v", word, got, want)
		}
	}
}
