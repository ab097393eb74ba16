package login

import "time"

const (
	maxReply = 8 << 20
	// maxRooms bounds a listing, however many pages the relay says there are.
	maxRooms = 2000
	pageSize = 200
	// maxTools bounds what a worker checks for the relay.
	maxTools       = 100
	versionTimeout = 30 * time.Second

	// rereadInterval is how soon a running process notices a new login.
	rereadInterval = 10 * time.Second
	// retryInterval follows a failed renewal.
	retryInterval = 15 * time.Second
	// lookUpRetry is how often a worker asks a relay that is down for its room's id.
	lookUpRetry = 2 * time.Second
)
