package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"
)

// Postgres starts a real PostgreSQL on loopback for the length of the test. Each
// call of the result makes an empty database and returns its URL.
func Postgres(t *testing.T) (newDatabase func(*testing.T) string) {
	t.Helper()
	initdb := "initdb"
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		initdb = found[len(found)-1]
	}
	bin := filepath.Dir(Program(t, initdb))
	dir, err := os.MkdirTemp("", "postgres") //nolint:usetesting // Another user must get into it.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	var prefix []string
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root.
		prefix = []string{Program(t, "setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups"}
		if err := os.Chown(dir, 65534, 65534); err != nil {
			Missing(t, "cannot give PostgreSQL a user of its own: %v", err)
		}
	}
	command := func(program string, args ...string) *exec.Cmd {
		words := append(append(append([]string{}, prefix...), filepath.Join(bin, program)), args...)
		cmd := exec.Command(words[0], words[1:]...) //nolint:noctx // Start stops it.
		cmd.Dir, cmd.Env = dir, Env(dir)
		return cmd
	}
	run := func(t *testing.T, program string, args ...string) {
		t.Helper()
		if Start(t, command(program, args...)).Wait(t) != 0 {
			t.Fatalf("%s failed", program)
		}
	}
	run(t, "initdb", "-D", "data", "-U", "relay", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
	port := postgresPort(t)
	postgres := command("postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F")
	Start(t, postgres).Await(t, "ready to accept connections")

	var made atomic.Int32
	return func(t *testing.T) string {
		t.Helper()
		name := fmt.Sprint("test", made.Add(1))
		run(t, "createdb", "-h", "127.0.0.1", "-p", port, "-U", "relay", name)
		return "postgres://relay@127.0.0.1:" + port + "/" + name + "?sslmode=disable"
	}
}

// EachDatabase runs each test on an empty SQLite and an empty PostgreSQL database.
func EachDatabase(t *testing.T, tests map[string]func(t *testing.T, database string)) {
	t.Helper()
	runAll := func(t *testing.T, newDatabase func(*testing.T) string) {
		t.Helper()
		for name, test := range tests {
			t.Run(name, func(t *testing.T) { test(t, newDatabase(t)) })
		}
	}
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		runAll(t, func(t *testing.T) string { return filepath.Join(t.TempDir(), "a b#c", "accounts.db") })
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		runAll(t, Postgres(t))
	})
}

func postgresPort(t *testing.T) string {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = l.Close() }()
	_, port, _ := net.SplitHostPort(l.Addr().String())
	return port
}
