package main

import (
	"cmp"
	"context"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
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
			if len(sources) > 1 && !transfer.NamesFolder(to) {
				if !isFolder(c.Context, cl, to) {
					return fault.New(fault.Usage, "several sources go into a folder, and %s is none", to).
						Hint("end it in a slash to have it made")
				}
				to += "/"
			}
			return moveSources(c, cl, sources, to, move)
		},
	}
}

// moveSources goes on past a source that fails, and then fails.
func moveSources(c *cli.Context, cl *client.Client, sources []string, to string, move moveFunc) error {
	var outcome error
	for _, from := range sources {
		bar := newTransferBar(c, filepath.Base(from))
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

// scpStyle matches HOST:/PATH and ~/PATH, which would make a folder of that name. A drive has one letter.
var scpStyle = regexp.MustCompile(`^([\w.@-]{2,}:(/|~|$)|~(/|$))`)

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
		sources = expandWildcards(sources)
		to = filepath.ToSlash(to)
	}
	if scpStyle.MatchString(filepath.ToSlash(to)) {
		const format = "%s is not a path that %s understands: it takes no host name and no ~"
		return nil, "", fault.New(fault.Usage, format, to, c.Command.Name).
			Hint("give the path alone, and choose a worker with --worker; for a folder of that very name, start with ./")
	}
	named := map[string]bool{}
	for _, from := range sources {
		if named[filepath.Base(from)] {
			return nil, "", usagef(c, "two sources are named %s, and cannot both go into %s", filepath.Base(from), to)
		}
		named[filepath.Base(from)] = true
	}
	return sources, to, nil
}

// expandWildcards does what the shells of Windows leave to each program.
func expandWildcards(words []string) (paths []string) {
	if runtime.GOOS != "windows" {
		return words
	}
	for _, word := range words {
		if matches, _ := filepath.Glob(strings.ReplaceAll(word, "[", "[[]")); len(matches) > 0 {
			paths = append(paths, matches...)
		} else {
			paths = append(paths, word)
		}
	}
	return paths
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
