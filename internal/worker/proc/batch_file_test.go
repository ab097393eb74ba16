package proc

import (
	"slices"
	"testing"
)

func TestABatchFileGetsNoCommandsAmongItsArguments(t *testing.T) {
	for _, word := range []string{"a&calc", "%PATH%", `a"b`, "a\nb", "a|b"} {
		if _, err := argvForWindows("C:/lab/Sort.BAT", []string{"sort", word}); err == nil {
			t.Errorf("a batch file was given %q", word)
		}
		if argv, err := argvForWindows("C:/lab/sort.exe", []string{"sort", word}); err != nil || argv[1] != word {
			t.Errorf("a program got %q and %v, want %q", argv, err, word)
		}
	}
	argv, err := argvForWindows("C:/lab/sort.cmd", []string{"sort", "my videos"})
	if want := []string{"C:/lab/sort.cmd", "my videos"}; err != nil || !slices.Equal(argv, want) {
		t.Errorf("got %q and %v, want %q", argv, err, want)
	}
}
