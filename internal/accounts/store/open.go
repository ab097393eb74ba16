// Package store keeps a relay's users, sessions and rooms in SQLite or PostgreSQL,
// with the same SQL for both. A method that returns nil has committed.
package store

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
	_ "modernc.org/sqlite" // the "sqlite" driver

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

//go:embed migrations/*.sql
var migrations embed.FS

// Store is an open database.
type Store struct {
	db     *sql.DB
	limits limits
}

// Open opens a PostgreSQL database or an SQLite file, and brings its tables up to date.
func Open(ctx context.Context, location string) (*Store, error) {
	return openWith(ctx, location, func(ctx context.Context, provider *goose.Provider) error {
		_, err := provider.Up(ctx)
		return err
	})
}

// OpenCurrent refuses a database whose tables are not up to date. An older relay may
// still be running on it, and would fail on newer tables or pass over what they say.
func OpenCurrent(ctx context.Context, location string) (*Store, error) {
	return openWith(ctx, location, func(context.Context, *goose.Provider) error { return errOutdated })
}

var errOutdated = errors.New("no relay of this version has used the accounts database yet")

// upgrader deals with a database that has an older version.
type upgrader func(context.Context, *goose.Provider) error

func openWith(ctx context.Context, location string, upgrade upgrader) (*Store, error) {
	ctx, cancel := context.WithTimeout(ctx, openTimeout)
	defer cancel()
	open := openSQLite
	dialect := goose.DialectSQLite3
	if IsPostgres(location) {
		open = openPostgres
		dialect = goose.DialectPostgres
	}
	db, err := open(location)
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	if dialect == goose.DialectSQLite3 {
		// goose has no lock for SQLite. Where the file system has none either, one of two starts may fail.
		turn := flock.New(sqlitePath(location) + ".lock")
		_, _ = turn.TryLockContext(ctx, 10*time.Millisecond)
		defer func() { _ = turn.Close() }()
	}
	if err := migrate(ctx, db, dialect, upgrade); err != nil {
		_ = db.Close()
		if errors.Is(err, errOutdated) {
			return nil, fault.New(fault.Failed, "%w", err).Hint("check --db; after an upgrade, restart the relay first")
		}
		return nil, fault.New(fault.Failed, "cannot use the accounts database: %w", err).Hint("check --db")
	}
	return &Store{db: db, limits: defaultLimits()}, nil
}

// Close closes the database.
func (s *Store) Close() error { return s.db.Close() }

func openSQLite(location string) (*sql.DB, error) {
	path := sqlitePath(location)
	if !isFileName(path) {
		return nil, badLocation()
	}
	path, err := filepath.Abs(path)
	if err == nil {
		err = createPrivately(path)
	}
	if err != nil {
		return nil, fault.New(fault.Failed, "cannot make the accounts database: %w", err).Hint("name another file with --db")
	}
	file := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	// FULL makes a commit survive a power cut. An immediate transaction waits for
	// its turn, where a deferred one would fail on its first write.
	file.RawQuery = "_txlock=immediate&_pragma=busy_timeout(20000)&" +
		"_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)"
	return sql.Open("sqlite", file.String())
}

// createPrivately makes the file with mode 0600. SQLite would make it readable by all, hashes included.
func createPrivately(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.Close()
}

func migrate(ctx context.Context, db *sql.DB, dialect goose.Dialect, upgrade upgrader) error {
	var options []goose.ProviderOption
	if dialect == goose.DialectPostgres {
		// Several nodes may start at once.
		locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, uint64(openTimeout.Seconds())))
		if err != nil {
			return err
		}
		options = append(options, goose.WithSessionLocker(locker))
	}
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(dialect, db, files, options...)
	if err != nil {
		return err
	}
	found, err := provider.GetDBVersion(ctx)
	if err != nil {
		return err
	}
	switch known := int64(len(provider.ListSources())); {
	case found > known:
		return fmt.Errorf("it has version %d, and this sleap-rtc knows only %d; upgrade sleap-rtc", found, known)
	case found < known:
		return upgrade(ctx, provider)
	}
	return nil
}
