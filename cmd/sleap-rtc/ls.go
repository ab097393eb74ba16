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
		Name:        "ls",
		Usage:       "list a folder on the worker",
		ArgsUsage:   "[PATH]",
		Description: "A folder's size is that of all files below it. With a + there is more, which could not be counted in time.",
		Flags:       clientFlags(),
		Action:      listFiles,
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
	path := filepath.ToSlash(cmp.Or(c.Args().First(), "."))
	entries, err := cl.Entries(c.Context, path)
	if err != nil {
		return err
	}
	sizes, err := cl.FolderSizes(c.Context, path, entries)
	if err != nil {
		return err
	}
	rows := make([]listedEntry, len(entries))
	for i, entry := range entries {
		rows[i].Entry = entry
		if size, ok := sizes[entry.Name]; ok {
			rows[i].Holds = &size
		}
	}
	return printList(c, rows, []string{"SIZE", "MODIFIED", "NAME"}, listedEntry.cells)
}

type listedEntry struct {
	room.Entry
	// Holds is set for a folder that was measured.
	Holds *room.FolderSize `json:"holds,omitempty"`
}

func (e listedEntry) cells() []string {
	modified := time.UnixMilli(e.Modified).Format("2006-01-02 15:04")
	if !e.Dir {
		return []string{strconv.FormatInt(e.Size, 10), modified, e.Name}
	}
	size := "-"
	if e.Holds != nil {
		size = strconv.FormatInt(e.Holds.Bytes, 10)
	}
	if e.Holds != nil && e.Holds.AtLeast {
		size += "+"
	}
	return []string{size, modified, e.Name + "/"}
}
