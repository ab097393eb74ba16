package main

import (
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func catCommand() *cli.Command {
	return &cli.Command{
		Name:      "cat",
		Usage:     "print files of the worker",
		ArgsUsage: "PATH...",
		Flags:     clientFlags(),
		Action:    func(c *cli.Context) error { return forEachPath(c, c.Args().Slice(), printFile) },
	}
}

func mkdirCommand() *cli.Command {
	return &cli.Command{
		Name:      "mkdir",
		Usage:     "make folders on the worker, and those above them",
		ArgsUsage: "PATH...",
		Flags:     clientFlags(),
		Action:    func(c *cli.Context) error { return forEachPath(c, c.Args().Slice(), makeFolder) },
	}
}

func mvCommand() *cli.Command {
	return &cli.Command{
		Name:        "mv",
		Usage:       "move or rename a file or folder on the worker",
		Description: "It goes into TO if that is a folder. Nothing is ever replaced.",
		ArgsUsage:   "FROM TO",
		Flags:       clientFlags(),
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 2, 2); err != nil {
				return err
			}
			if c.Args().Get(1) == "" {
				return usagef(c, "TO is empty")
			}
			return forEachPath(c, c.Args().Slice()[:1], movePath)
		},
	}
}

func rmCommand() *cli.Command {
	recursive := &cli.BoolFlag{
		Name:               "recursive",
		Aliases:            []string{"r", "R"},
		Usage:              "remove folders too, with all that they hold",
		DisableDefaultText: true,
	}
	// Here -r means --recursive, so --room loses that alias.
	flags := clientFlags()
	for _, flag := range flags {
		if named, ok := flag.(*cli.StringFlag); ok && named.Name == "room" {
			named.Aliases = []string{"room-id"}
		}
	}
	return &cli.Command{
		Name:        "rm",
		Usage:       "remove files or folders on the worker",
		Description: "A symlink is removed, never followed. There is no undo.",
		ArgsUsage:   "PATH...",
		Flags:       append(flags, recursive),
		Action:      func(c *cli.Context) error { return forEachPath(c, c.Args().Slice(), removePath) },
	}
}

// forEachPath goes on past a path that the worker refuses, and then fails.
func forEachPath(c *cli.Context, paths []string, act func(*cli.Context, *client.Client, string) error) error {
	if err := wantArgs(c, 1, c.NArg()); err != nil {
		return err
	}
	cl, err := connect(c, withoutEvents)
	if err != nil {
		return err
	}
	defer cl.Close()
	var outcome error
	for _, path := range paths {
		err := act(c, cl, filepath.ToSlash(path))
		if room.ConcernsOnePath(err) {
			outcome = exitCode(report(c.Context, err))
		} else if err != nil {
			return err
		}
	}
	return outcome
}

// printFile writes a file's exact bytes to stdout, unless that is a terminal.
func printFile(c *cli.Context, cl *client.Client, path string) error {
	out := exactUnlessTerminal()
	if c.Bool("json") {
		out = &jsonPieces{Path: path}
	}
	if transfer.IsRemoteFolder(c.Context, cl, path) {
		return room.Errorf(room.CodeBadRequest, "%s is a folder", path).WithHint("`sleap-rtc ls` lists one")
	}
	return transfer.Download(c.Context, cl, path, out)
}

// jsonPieces prints each piece of a file as one line of JSON.
type jsonPieces struct {
	Path   string `json:"path"`
	Offset int64  `json:"offset"`
	Data   []byte `json:"data"`
}

func (p *jsonPieces) Write(data []byte) (int, error) {
	p.Data = data
	err := printJSON(p)
	p.Offset += int64(len(data))
	return len(data), err
}

func makeFolder(c *cli.Context, cl *client.Client, path string) error {
	made, err := cl.Mkdir(c.Context, path)
	if err != nil {
		return err
	}
	return printChanged(c, room.Changed{Path: made.Path})
}

func movePath(c *cli.Context, cl *client.Client, from string) error {
	moved, err := transfer.MoveAtOrInto(c.Context, cl, from, filepath.ToSlash(c.Args().Get(1)))
	if err != nil {
		return err
	}
	return printChanged(c, moved)
}

func removePath(c *cli.Context, cl *client.Client, path string) error {
	removed, err := cl.Remove(c.Context, room.FileRemove{Path: path, Recursive: c.Bool("recursive")})
	if err != nil {
		return err
	}
	return printChanged(c, removed)
}

func printChanged(c *cli.Context, changed room.Changed) error {
	if c.Bool("json") {
		return printJSON(changed)
	}
	resultf("%s", changed.Path)
	return nil
}
