package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// readHidden reads a line from a terminal without showing it, or all of any other stdin.
func readHidden(c *cli.Context, prompt string, limit int64) ([]byte, error) {
	fd := int(os.Stdin.Fd())
	read := func() ([]byte, error) { return io.ReadAll(io.LimitReader(os.Stdin, limit)) }
	if state, err := term.GetState(fd); err == nil {
		_, _ = fmt.Fprint(os.Stderr, prompt)
		defer notef("")
		defer func() { _ = term.Restore(fd, state) }() // After Ctrl-C the read never returns to do it.
		read = func() ([]byte, error) { return term.ReadPassword(fd) }
	}
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return data, err
	case <-c.Done():
		return nil, c.Err()
	}
}

// pasteTime is how long the rest of a paste may take to arrive.
const pasteTime = 150 * time.Millisecond

// discardPaste drops what follows the invitation in a pasted message, which the shell would otherwise run.
func discardPaste() {
	fd := int(os.Stdin.Fd())
	state, err := term.MakeRaw(fd)
	if err != nil {
		return // It is not a terminal.
	}
	go func() { _, _ = io.Copy(io.Discard, os.Stdin) }() // It ends with the process, which reads nothing more.
	time.Sleep(pasteTime)
	_ = term.Restore(fd, state)
}

// readPiped reads all of stdin as text.
func readPiped(limit int64) (string, error) {
	raw, err := io.ReadAll(io.LimitReader(os.Stdin, limit+1))
	if err != nil {
		return "", err
	}
	if int64(len(raw)) > limit {
		return "", fault.New(fault.Usage, "stdin holds more than %d bytes", limit).Hint("check what is piped in")
	}
	return textfile.Decode(raw)
}
