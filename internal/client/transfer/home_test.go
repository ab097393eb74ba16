package transfer_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestOnlyTheUserNamesAHiddenFileOfTheHomeFolder(t *testing.T) {
	r := roomtest.Start(t)
	c := r.Connect(t)
	for _, name := range []string{"d/.ssh/authorized_keys", "d/.profile", "d/run/.hydra"} {
		file := filepath.Join(r.Dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o700), os.WriteFile(file, nil, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	home := t.TempDir()
	testenv.SetHome(t, home)
	if moved, err := transfer.Get(t.Context(), c, "d", home, transfer.Options{}); err == nil || len(moved.Failed) != 2 {
		t.Errorf("got %+v and %v, want two files refused", moved, err)
	}
	profile := filepath.Join(home, ".profile")
	if _, err := transfer.Get(t.Context(), c, "d/.profile", profile, transfer.Options{Within: home}); err == nil {
		t.Error("a name from the worker became .profile")
	}
	if entries, _ := os.ReadDir(home); len(entries) != 1 || entries[0].Name() != "run" {
		t.Errorf("the home folder has %v, want only run", entries)
	}
	if _, err := transfer.Get(t.Context(), c, "d/.profile", profile, transfer.Options{}); err != nil {
		t.Errorf("the user's own name was refused: %v", err)
	}
}
