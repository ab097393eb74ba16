package main

import (
	"context"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// roomLookupRetry is how often a worker asks a relay that is down for its room's id.
const roomLookupRetry = 2 * time.Second

// roomAtRelay returns what the relay calls the room in --room: with accounts, an id.
func roomAtRelay(c *cli.Context, relay signaling.Endpoint) (string, error) {
	name, err := roomName(c)
	if err != nil {
		return "", err
	}
	id, err := ownRoomID(c.Context, relay, name)
	if err != nil {
		return "", err
	}
	return id, secrets.CheckRoom(id)
}

func ownRoomID(ctx context.Context, relay signaling.Endpoint, name string) (string, error) {
	if account, err := newAccount(relay); err == nil { // Dialling explains a bad URL.
		return account.OwnRoomID(ctx, name)
	}
	return name, nil
}

// settleWorkerRoom looks the room up once, so that no later renaming moves the
// worker. A worker may start before its relay does, and waits for it.
func settleWorkerRoom(c *cli.Context, opts *worker.Options) error {
	id, err := roomAtRelay(c, opts.Relay)
	for warned := false; err != nil && fault.KindOf(err) == fault.Unreachable; warned = true {
		if opts.HostRelay != "" { // The worker is about to be the relay, an open one.
			return nil
		}
		if !warned {
			warnf("waiting to look up room %s: %v", opts.Room, err)
		}
		select {
		case <-c.Done():
			return c.Err()
		case <-time.After(roomLookupRetry):
		}
		id, err = roomAtRelay(c, opts.Relay)
	}
	if err != nil {
		return err
	}
	err = keyring.CheckAlias(opts.Room, id, opts.Secret)
	opts.Room = id
	return err
}
