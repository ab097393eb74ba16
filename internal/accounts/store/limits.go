package store

import "time"

type limits struct {
	tokens   int // per user; the oldest gives way
	owned    int // rooms per user
	members  int // per room
	requests int // per room
	tools    int // per room
	devices  int // per user
}

func defaultLimits() limits {
	return limits{tokens: 1000, owned: 200, members: 10_000, requests: 1000, tools: 100, devices: 20}
}

const (
	connections = 8
	openTimeout = time.Minute
	// trendingSpan is how far back the joins that make a room trend are counted.
	trendingSpan = 7 * 24 * time.Hour
)
