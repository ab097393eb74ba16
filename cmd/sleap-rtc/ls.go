package main

import (
	"cmp"
	"path/filepath"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func lsCommand() *cli.Command {
	return &cli.Command{
		Name:      "ls",
		Usage:     "list a folder on the worker",
		ArgsUsage: "[PATH]",
		Flags:     clientFlags(),
		Action:    listFiles,
	}
}

func listFiles(c *cli.Context) error {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	cl, err := connect(c, withoutEvents)
	if err != nil {
		return err
	}
	defer cl.Close()
	entries, err := cl.Entries(c.Context, filepath.ToSlash(cmp.Or(c.Args().First(), ".")))
	if err != nil {
		return err
	}
	return printList(c, entries, []string{"SIZE", "MODIFIED", "NAME"}, func(e room.Entry) []string {
		modified := time.UnixMilli(e.Modified).Format("2006-01-02 15:04")
		if e.Dir {
			return []string{"-", modified, e.Name + "/"}
		}
		return []string{strconv.FormatInt(e.Size, 10), modified, e.Name}
	})
}
