package main

import (
	"cmp"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func lsCommand() *cli.Command {
	return &cli.Command{Name: "ls", Usage: "list a folder on the worker", ArgsUsage: "[PATH]", Flags: clientFlags(), Action: listFiles}
}

func listFiles(c *cli.Context) error {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	cl, err := connect(c, quiet)
	if err != nil {
		return err
	}
	defer cl.Close()
	folder, err := cl.List(c.Context, cmp.Or(c.Args().First(), "."))
	if err != nil {
		file, notFile := cl.Stat(c.Context, c.Args().First())
		if notFile != nil || file.Dir {
			return err
		}
		folder.Entries = []room.Entry{file.Entry}
	}
	return printList(c, folder.Entries, []string{"SIZE", "MODIFIED", "NAME"}, func(e room.Entry) []string {
		modified := time.UnixMilli(e.Modified).Format("2006-01-02 15:04")
		if e.Dir {
			return []string{"-", modified, e.Name + "/"}
		}
		return []string{strconv.FormatInt(e.Size, 10), modified, e.Name}
	})
}

func transferCommand(name, usage, args string, move func(c *cli.Context, cl *client.Client, from, to string, how client.Transfer) (client.Moved, error)) *cli.Command {
	return &cli.Command{
		Name: name, Usage: usage, ArgsUsage: args,
		Description: "A file goes into the destination if that is a folder. A folder becomes the destination, or goes into it if that\n" +
			"ends in a slash or is . or left out. Identical files are skipped, and a broken transfer resumes.",
		Flags: append(clientFlags(), switchFlag("force", "replace files that have other content")),
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 1, 2); err != nil {
				return err
			}
			cl, err := connect(c, quiet)
			if err != nil {
				return err
			}
			defer cl.Close()
			from := c.Args().First()
			bar := newTransferBar(c, filepath.Base(from))
			moved, err := move(c, cl, from, cmp.Or(c.Args().Get(1), "."), client.Transfer{Force: c.Bool("force"), OnProgress: bar.update})
			if bar.close(); err != nil {
				return err
			}
			return printMoved(c, moved)
		},
	}
}

func printMoved(c *cli.Context, moved client.Moved) error {
	for _, name := range moved.Omitted {
		warnf("left out %s: it is no plain file, or a link that leads out of the folder", name)
	}
	if c.Bool("json") {
		return printJSON(moved)
	}
	notef("files: %d transferred (%s), %d skipped as already identical", moved.Files, humanize.Bytes(uint64(moved.Bytes)), moved.Skipped)
	resultf("%s", moved.Path)
	return nil
}

// namesFolder reports whether a destination can only be meant as a folder.
func namesFolder(to string) bool {
	return strings.HasSuffix(filepath.ToSlash(to), "/") || to == "." || to == ".."
}

func putCommand() *cli.Command {
	return transferCommand("put", "upload a file or folder", "LOCAL [REMOTE]",
		func(c *cli.Context, cl *client.Client, from, to string, how client.Transfer) (client.Moved, error) {
			into := namesFolder(to)
			if info, err := os.Stat(from); err == nil && !info.IsDir() && !into {
				there, _ := cl.Stat(c.Context, to) // Put reports what matters.
				into = there.Dir
			}
			if abs, err := filepath.Abs(from); err == nil && into {
				to = path.Join(to, filepath.Base(abs))
			}
			return cl.Put(c.Context, from, to, how)
		})
}

func getCommand() *cli.Command {
	return transferCommand("get", "download a file or folder", "REMOTE [LOCAL]",
		func(c *cli.Context, cl *client.Client, from, to string, how client.Transfer) (client.Moved, error) {
			into := namesFolder(to)
			if info, err := os.Stat(to); err == nil && info.IsDir() && !into {
				there, _ := cl.Stat(c.Context, from) // Get reports what matters.
				into = !there.Dir
			}
			// The name is the user's own, never the worker's.
			if name := path.Base(strings.ReplaceAll(from, `\`, "/")); into && filepath.IsLocal(name) {
				to = filepath.Join(to, name)
			}
			return cl.Get(c.Context, from, to, how)
		})
}
