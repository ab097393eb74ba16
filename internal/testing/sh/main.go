// Command sh is the shell of the tests on Windows, which has none. It also stands in for the few Unix tools that
// they call. Under a tool's name it is that tool. Under any other name, it runs the script of that name beside it.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"mvdan.cc/sh/v3/interp"
	"mvdan.cc/sh/v3/syntax"
)

func main() {
	err := start(context.Background(), os.Args[1:])
	if status, ok := errors.AsType[interp.ExitStatus](err); ok {
		os.Exit(int(status))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "sh:", err)
		os.Exit(2)
	}
}

func start(ctx context.Context, args []string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	self = strings.TrimSuffix(self, ".exe")
	name := filepath.Base(self)
	switch {
	case name == "echo": // The shell's own writes each word by itself.
		_, err := fmt.Println(strings.Join(args, " "))
		return err
	case tools[name] != nil:
		return run(ctx, name+` "$@"`, args)
	case name != "sh":
		return runFile(ctx, self, args)
	case len(args) >= 2 && args[0] == "-c":
		return run(ctx, args[1], args[min(3, len(args)):])
	case len(args) >= 1:
		return runFile(ctx, args[0], args[1:])
	}
	return errors.New("give -c SCRIPT, or a file")
}

func runFile(ctx context.Context, path string, args []string) error {
	script, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return run(ctx, string(script), args)
}

func run(ctx context.Context, script string, args []string) error {
	program, err := syntax.NewParser().Parse(strings.NewReader(script), "sh")
	if err != nil {
		return err
	}
	shell, err := interp.New(
		interp.StdIO(os.Stdin, os.Stdout, os.Stderr),
		interp.Params(append([]string{"--"}, args...)...),
		interp.ExecHandlers(withTools),
	)
	if err != nil {
		return err
	}
	return shell.Run(ctx, program)
}
