package store

import (
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// postgresKeywords are those that PostgreSQL's "host=… dbname=…" form may be expected to start with.
var postgresKeywords = []string{
	"host", "hostaddr", "port", "dbname", "database", "user", "password", "passfile", "service", "options",
	"sslmode", "sslrootcert", "sslcert", "sslkey", "connect_timeout", "application_name", "target_session_attrs",
}

func isPostgresURL(location string) bool {
	return strings.HasPrefix(location, "postgres://") || strings.HasPrefix(location, "postgresql://")
}

func hasPostgresKeywords(location string) bool {
	first, _, found := strings.Cut(location, "=")
	return found && slices.Contains(postgresKeywords, strings.ToLower(strings.TrimSpace(first)))
}

// IsMisnamedFile reports whether location is an SQLite file that is named like PostgreSQL's
// keywords. An earlier release made such files, and one may hold a relay's users.
func IsMisnamedFile(location string) bool {
	_, err := os.Stat(location)
	return err == nil && hasPostgresKeywords(location)
}

// IsPostgres reports whether location is a PostgreSQL database and not an SQLite file.
func IsPostgres(location string) bool {
	return isPostgresURL(location) || (hasPostgresKeywords(location) && !IsMisnamedFile(location))
}

func badLocation() error {
	// It is not quoted, as it may hold a password.
	return fault.New(fault.Usage, "--db is neither a file nor a well-formed PostgreSQL URL").
		Hint("write postgres://USER:PASSWORD@HOST/DATABASE, with the password percent-encoded")
}

func openPostgres(location string) (*sql.DB, error) {
	if isPostgresURL(location) {
		u, err := url.Parse(location)
		if err != nil || (u.User == nil && strings.Contains(location, "@")) {
			return nil, badLocation()
		}
	}
	config, err := pgx.ParseConfig(location)
	if err != nil {
		return nil, explainPostgresConfig(err)
	}
	return stdlib.OpenDB(*config), nil
}

// explainPostgresConfig never passes on err itself, which quotes the location.
func explainPostgresConfig(err error) error {
	if file, ok := errors.AsType[*fs.PathError](err); ok {
		return fault.New(fault.Usage, "cannot read a file that the PostgreSQL settings name: %w", file).
			Hint("check sslrootcert, sslcert and sslkey in --db, and that the relay's user may read them")
	}
	if cause := errors.Unwrap(err); cause != nil && strings.Contains(err.Error(), ": failed to configure TLS (") {
		return fault.New(fault.Usage, "cannot set up TLS to PostgreSQL: %w", cause).
			Hint("check sslmode, sslrootcert, sslcert and sslkey in --db")
	}
	return badLocation()
}

func sqlitePath(location string) string {
	return strings.TrimPrefix(strings.TrimPrefix(location, "sqlite://"), "sqlite:")
}

// MustExist refuses an SQLite file that is not there, which Open would make.
func MustExist(location string) error {
	if IsPostgres(location) {
		return nil
	}
	path := sqlitePath(location)
	if !isFileName(path) {
		return badLocation()
	}
	if _, err := os.Stat(path); err != nil {
		return fault.New(fault.Failed, "found no accounts database: %w", err).
			Hint("give the relay's --db; under the packaged service it is /var/lib/sleap-rtc/relay/accounts.db")
	}
	return nil
}

// isFileName is false for what was meant as the address of a server.
func isFileName(path string) bool {
	if path == "" || strings.Contains(path, "://") || strings.Contains(path, "password=") {
		return false
	}
	_, err := os.Stat(path)
	lower := strings.ToLower(path)
	return err == nil || (!strings.HasPrefix(lower, "postgres:") && !strings.HasPrefix(lower, "postgresql:"))
}
