package main

import (
	"crypto/ed25519"
	"log/slog"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat"
)

func relayKeysFlag() cli.Flag {
	return &cli.StringSliceFlag{
		Name:  "authorized-keys",
		Usage: "given `ROOM=FILE`, tell the room's Python workers to admit the public keys in FILE; they then trust this relay",
	}
}

func relayAuthorizedKeys(c *cli.Context, log *slog.Logger) (map[string]func() []ed25519.PublicKey, error) {
	byRoom := map[string]func() []ed25519.PublicKey{}
	for _, text := range c.StringSlice("authorized-keys") {
		room, path, _ := strings.Cut(text, "=")
		room, path = strings.TrimSpace(room), strings.TrimSpace(path)
		switch {
		case room == "" || path == "":
			return nil, fault.New(fault.Usage, "--authorized-keys needs a room and a file").Hint("write it as lab=keys.txt")
		case strings.ContainsAny(room, "/?#%"):
			return nil, fault.New(fault.Usage, "--authorized-keys: Python workers cannot ask for a room named with / ? # or %%").
				Hint("choose another name for the room")
		case byRoom[room] != nil:
			return nil, fault.New(fault.Usage, "--authorized-keys names one room twice").Hint("put the room's keys in one file")
		}
		file, err := pycompat.OpenKeyFile(path, log)
		if err != nil {
			return nil, err
		}
		byRoom[room] = file.Keys
	}
	return byRoom, nil
}
