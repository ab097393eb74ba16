package store

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

// Backup copies an SQLite database, which may be in use, to a new file. It does not
// migrate it, so the release that wrote it can open the copy. It returns the number of users there.
func Backup(ctx context.Context, location, target string) (users int, err error) {
	if IsPostgres(location) {
		return 0, fault.New(fault.Usage, "this command copies an SQLite database, and --db is PostgreSQL").
			Hint("use `pg_dump --format=custom --file=FILE URL`, which is safe while the relay runs")
	}
	if err := MustExist(location); err != nil {
		return 0, err
	}
	if _, err := os.Lstat(target); !errors.Is(err, fs.ErrNotExist) {
		return 0, fault.New(fault.Failed, "%s is there already, or cannot be looked at", target).Hint("name a new file")
	}
	// Only a whole and checked copy gets the target's name.
	partial, err := os.CreateTemp(filepath.Dir(target), filepath.Base(target)+".*.part")
	if err != nil {
		return 0, fault.New(fault.Failed, "cannot write the backup: %w", err).Hint("name a file in a folder that you may write to")
	}
	defer func() { _ = os.Remove(partial.Name()) }()
	users, err = copyInto(ctx, location, partial.Name())
	if err = errors.Join(err, partial.Sync(), partial.Close()); err == nil {
		err = portable.Rename(partial.Name(), target)
	}
	if err != nil {
		return 0, fault.New(fault.Failed, "no backup was made: %w", err).Hint("check --db, and the free space")
	}
	return users, nil
}

func copyInto(ctx context.Context, location, path string) (users int, err error) {
	path, err = filepath.Abs(path) // SQLite would read a name that starts with "file:" as a URL.
	if err != nil {
		return 0, err
	}
	source, err := openSQLite(location)
	if err != nil {
		return 0, err
	}
	if err := errors.Join(exec(ctx, source, `VACUUM INTO $1`, path), source.Close()); err != nil {
		return 0, err
	}
	backup, err := openSQLite(path)
	if err != nil {
		return 0, err
	}
	users, err = count(ctx, backup, "users")
	return users, errors.Join(err, backup.Close())
}
