package secrets

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestCredentialsThatAreBrieflyOpenAreReadAndReplaced(t *testing.T) {
	store := Store{Path: filepath.Join(t.TempDir(), "credentials.json")}
	secret := Generate()
	if err := store.Save("lab", secret, false); err != nil {
		t.Fatal(err)
	}
	testenv.HoldBriefly(t, store.Path)
	if got, err := store.Secret("lab"); err != nil || !got.Equal(secret) {
		t.Errorf("the secret was not read: %v", err)
	}

	reader, err := os.Open(store.Path)
	if err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(100*time.Millisecond, func() { _ = reader.Close() })
	if err := store.Save("other", secret, false); err != nil {
		t.Errorf("the secret was not saved: %v", err)
	}
}
