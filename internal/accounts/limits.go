package accounts

import "time"

// requestTimeout bounds a request's wait for the database. It is shorter than a client's patience. A test lowers it.
var requestTimeout = 20 * time.Second

const (
	// defaultTokenLife is how long a session token lasts unless configured.
	defaultTokenLife = 24 * time.Hour

	maxBody        = 16 << 10
	minPassword    = 8
	maxPassword    = 1024
	maxUsername    = 64
	maxLabel       = 128 // a display name, a room's name, a search, a version
	maxDescription = 1000
	defaultPage    = 50
	maxPage        = 200
	maxImport      = 100_000

	loginsPerWindow = 100 // with registrations and changes of password, per address
	loginWindow     = 15 * time.Minute
	joinsPerMinute  = 30  // per address, and per user
	writesPerMinute = 600 // per user

	// A relay looks this often for what an admin's command has done.
	noticeInterval = time.Second
	noticeTimeout  = 30 * time.Second

	pushBacklog     = 1024
	pushWorkers     = 4
	pushesPerMinute = 60 // per sender
	pushTimeout     = 10 * time.Second
	maxPushBody     = 4096 // ntfy turns a longer message into an attachment
)
