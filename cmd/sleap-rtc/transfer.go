package main

import (
	"cmp"
	"context"
	"path/filepath"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/cmd/sleap-rtc/internal/winshell"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// moveFunc moves one source.
type moveFunc func(ctx context.Context, cl *client.Client, from, to string, how transfer.Options) (transfer.Moved, error)

// folderTest reports whether a destination is a folder.
type folderTest func(ctx context.Context, cl *client.Client, path string) bool

func putCommand() *cli.Command {
	return transferCommand("put", "upload files or folders", "LOCAL... [REMOTE]", transfer.IsRemoteFolder, transfer.PutAtOrInto)
}

func getCommand() *cli.Command {
	isFolder := func(_ context.Context, _ *client.Client, path string) bool { return transfer.IsLocalFolder(path) }
	return transferCommand("get", "download files or folders", "REMOTE... [LOCAL]", isFolder, transfer.GetAtOrInto)
}

func transferCommand(name, usage, args string, isFolder folderTest, move moveFunc) *cli.Command {
	return &cli.Command{
		Name:      name,
		Usage:     usage,
		ArgsUsage: args,
		Description: "A file goes into the destination if that is a folder. A folder becomes the destination, or goes into it if\n" +
			"that ends in a slash or is . or left out. Several sources all go into it. Identical files are skipped, of a changed one\n" +
			"only the difference is sent, and a broken transfer resumes. get writes to stdout if the destination is -.",
		Flags: append(clientFlags(), switchFlag("force", "replace files that have other content")),
		Action: func(c *cli.Context) error {
			sources, to, err := transferArgs(c)
			if err != nil {
				return err
			}
			if name == "get" && to == "-" {
				return forEachPath(c, sources, printFile)
			}
			cl, err := connect(c, withoutEvents)
			if err != nil {
				return err
			}
			defer cl.Close()
			if len(sources) > 1 {
				to, err = transfer.FolderFor(to, func(path string) bool { return isFolder(c.Context, cl, path) })
				if err != nil {
					return err
				}
			}
			return moveSources(c, cl, sources, to, move)
		},
	}
}

// moveSources goes on past a source that fails, and then fails.
func moveSources(c *cli.Context, cl *client.Client, sources []string, to string, move moveFunc) error {
	var outcome error
	for _, from := range sources {
		bar := newTransferBar(c, slashpath.Name(filepath.ToSlash(from)))
		how := bar.options()
		how.Force = c.Bool("force")
		moved, err := move(c.Context, cl, from, to, how)
		bar.close()
		if err == nil || len(moved.Failed) > 0 {
			err = cmp.Or(printMoved(c, moved), err)
		}
		if len(sources) > 1 && transfer.ConcernsOneSource(c.Context, err) {
			outcome = exitCode(report(c.Context, err))
		} else if err != nil {
			return err
		}
	}
	return outcome
}

func transferArgs(c *cli.Context) (sources []string, to string, err error) {
	if err := wantArgs(c, 1, c.NArg()); err != nil {
		return nil, "", err
	}
	sources = c.Args().Slice()
	to = "."
	if last := len(sources) - 1; last > 0 {
		to = cmp.Or(sources[last], ".")
		sources = sources[:last]
	}
	if c.Command.Name == "put" {
		if portable.Windows {
			sources = winshell.ExpandWildcards(sources)
		}
		to = filepath.ToSlash(to)
	}
	return sources, to, transfer.CheckArguments(c.Command.Name, sources, to)
}

func printMoved(c *cli.Context, moved transfer.Moved) error {
	for _, name := range moved.Omitted {
		warnf("left out %s: it is no plain file, or a link that leads out of the folder", name)
	}
	if c.Bool("json") {
		return printJSON(moved)
	}
	size := humanize.Bytes(uint64(moved.Bytes))
	notef("files: %d transferred (%s), %d skipped as already identical", moved.Files, size, moved.Skipped)
	resultf("%s", moved.Path)
	return nil
}
