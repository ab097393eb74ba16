package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"mvdan.cc/sh/v3/interp"
)

// tools take no options. They run in the shell's own process, so after `exec sleep` its pid is still $$.
var tools = map[string]func(shell interp.HandlerContext, args []string) error{
	"cat":   cat,
	"env":   env,
	"sleep": sleep,
	"touch": touch,
}

func withTools(next interp.ExecHandlerFunc) interp.ExecHandlerFunc {
	return func(ctx context.Context, args []string) error {
		tool := tools[args[0]]
		if tool == nil {
			return next(ctx, args)
		}
		shell := interp.HandlerCtx(ctx)
		if err := tool(shell, args[1:]); err != nil {
			_, _ = fmt.Fprintf(shell.Stderr, "%s: %v\n", args[0], err)
			return interp.ExitStatus(1)
		}
		return nil
	}
}

func locate(shell interp.HandlerContext, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(shell.Dir, name)
}

func cat(shell interp.HandlerContext, names []string) error {
	if len(names) == 0 {
		_, err := io.Copy(shell.Stdout, shell.Stdin)
		return err
	}
	for _, name := range names {
		data, err := os.ReadFile(locate(shell, name))
		if err != nil {
			return err
		}
		if _, err := shell.Stdout.Write(data); err != nil {
			return err
		}
	}
	return nil
}

func env(shell interp.HandlerContext, _ []string) error {
	for name, variable := range shell.Env.Each {
		if !variable.Exported {
			continue
		}
		if _, err := fmt.Fprintf(shell.Stdout, "%s=%s\n", name, variable); err != nil {
			return err
		}
	}
	return nil
}

func sleep(_ interp.HandlerContext, args []string) error {
	if len(args) != 1 {
		return errors.New("give a number of seconds")
	}
	length, err := time.ParseDuration(args[0] + "s")
	time.Sleep(length)
	return err
}

func touch(shell interp.HandlerContext, names []string) error {
	for _, name := range names {
		path := locate(shell, name)
		file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o666)
		if err != nil {
			return err
		}
		if err := errors.Join(file.Close(), os.Chtimes(path, time.Now(), time.Now())); err != nil {
			return err
		}
	}
	return nil
}
