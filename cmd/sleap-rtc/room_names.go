package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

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
	if fault.KindOf(err) == fault.Unreachable {
		if opts.HostRelay != "" { // The worker is about to be the relay, an open one.
			return nil
		}
		warnf("waiting to look up room %s: %v", opts.Room, err)
		id, err = login.AwaitRelay(c.Context, func() (string, error) { return roomAtRelay(c, opts.Relay) })
	}
	if err != nil {
		return err
	}
	err = keyring.CheckAlias(opts.Room, id, opts.Secret)
	opts.Room = id
	return err
}
