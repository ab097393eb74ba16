package store

import (
	"errors"
	"io/fs"
	"net/url"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/pressly/goose/v3"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// testMigration fills a database of version 1 with the statements of the releases that had it.
func testMigration(t *testing.T, database string) {
	ctx := t.Context()
	openDB, dialect := openSQLite, goose.DialectSQLite3
	if IsPostgres(database) {
		openDB, dialect = openPostgres, goose.DialectPostgres
	}
	db, err := openDB(database)
	must(t, err)
	files, err := fs.Sub(migrations, "migrations")
	must(t, err)
	provider, err := goose.NewProvider(dialect, db, files)
	must(t, err)
	must(t, errorOf(provider.UpTo(ctx, 1)))
	must(t, exec(ctx, db, `INSERT INTO users VALUES ('1', 'User1', 'user1', 'One', 'hash', 5)`))
	must(t, exec(ctx, db, `INSERT INTO session_tokens VALUES ('token', 's', '1', $1)`, now()+1e7))
	must(t, exec(ctx, db, `INSERT INTO rooms VALUES ('r', 'lab', '', 'lab', '1', TRUE, 6)`))
	must(t, exec(ctx, db, `INSERT INTO members VALUES ('r', '1', 6)`))
	must(t, db.Close())

	if _, err := OpenCurrent(ctx, database); !errors.Is(err, errOutdated) {
		t.Errorf("got %v, want an admin's command to leave the tables of an older relay alone", err)
	}
	s := open(t, database)
	session, err := s.Session(ctx, "token")
	must(t, err)
	users, err := s.Users(ctx)
	must(t, err)
	want := ListedUser{User: session.User, CreatedAt: 5, Rooms: 1, OwnedRooms: 1}
	if len(users) != 1 || users[0] != want || want.DisplayName != "One" {
		t.Errorf("got %+v, want %+v", users, want)
	}
	if account, err := s.Account(ctx, "user1"); err != nil || account.Hash != "hash" {
		t.Errorf("the account: %+v, %v", account, err)
	}
}

func TestPostgresKeywordsMakeNoFile(t *testing.T) {
	u, err := url.Parse(testenv.Postgres(t)(t))
	must(t, err)
	t.Chdir(t.TempDir())
	keywords := "host=127.0.0.1 port=" + u.Port() + " user=relay sslmode=disable dbname=" + strings.TrimPrefix(u.Path, "/")
	must(t, open(t, keywords).AddUsers(t.Context(), Account{User: numbered(1)}))
	must(t, errorOf(open(t, u.String()).Account(t.Context(), "user1")))
	if files, err := os.ReadDir("."); err != nil || len(files) > 0 {
		t.Errorf("the folder has %v, %v", files, err)
	}
}

func TestAFileNamedLikeKeywordsStillOpens(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open database cannot be deleted here")
	}
	t.Chdir(t.TempDir())
	const name = "host=127.0.0.1 dbname=rtc"
	must(t, open(t, "sqlite:"+name).AddUsers(t.Context(), Account{User: numbered(1)}))
	if !IsMisnamedFile(name) {
		t.Fatal("the file is not recognised")
	}
	must(t, errorOf(open(t, name).Account(t.Context(), "user1")))
}
