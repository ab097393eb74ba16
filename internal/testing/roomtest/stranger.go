package roomtest

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// AddStranger starts a worker in the room that does not have its secret.
func (r *Room) AddStranger(t testing.TB, name string) {
	t.Helper()
	stranger := r.Worker
	stranger.Name = name
	stranger.Secret = secrets.Found{}
	Worker(t, stranger)
}
