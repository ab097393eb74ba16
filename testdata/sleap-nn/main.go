// Command sleap-nn stands in for sleap-nn 0.3.5 in tests. It trains nothing, but
// it reads its command line as strictly, writes the same files, speaks the same
// ZMQ messages and has the same traps. A test in internal/worker/nn holds it to
// recording.json, which `task peers` takes from the real program.
//
// Settings steer it. Each is read from the config's stand_in section, or for
// inference from that section of the data file, or else from the variable
// STAND_IN_<NAME>:
//
//	batches   batches in an epoch, or reports in inference (3)
//	batch_ms  how long each takes (5)
//	hold      if set, go on with the last epoch, or with inference, until stopped
//	fail      lock, memory, video or crash: fail in that way; silent: exit 0 with no result;
//	          evaluation: crash after the training; export: crash in each export
//	until     go on like that until this file exists
//	freeze    if set, hang at the start of the last epoch of a training
//	tally     a file to which each inference adds the path of its input
//	copy      a file to save as the predictions
//	version   what --version says (0.3.5); a variable only
//
// A run's training_config.yaml has the config as the overrides left it, and its
// argv.json the command line. The predictions are the parsed flags, as JSON.
// Given as the worker's --sleap-python, it notes each relinking at the end of a copy,
// and decodes frames with ffmpeg.
package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"
)

func main() {
	args := append(os.Args[1:], "")
	switch version := settings(nil).text("version", "0.3.5"); {
	case args[0] == "--version" && version < "0.1":
		usage("No such option: --version")
	case strings.HasSuffix(args[0], "frames.py"):
		decodeFrames()
	case strings.HasSuffix(args[0], ".py"):
		rewrite(args[1])
	case args[0] == "--version":
		fmt.Println("sleap-nn", version)
	case args[0] == "train":
		train(os.Args[2:])
	case args[0] == "predict" && version < "0.3":
		usage("No such option: --data_path")
	case args[0] == "predict", args[0] == "track":
		infer(args[0], os.Args[2:])
	default:
		usage("No such command %q.", args[0])
	}
}

type settings map[string]any

func (s settings) text(name, fallback string) string {
	if value, ok := s[name]; ok {
		return fmt.Sprint(value)
	}
	return cmp.Or(os.Getenv("STAND_IN_"+strings.ToUpper(name)), fallback)
}

func (s settings) batches() int { return number(s.text("batches", "3")) }
func (s settings) hold() bool {
	until := s.text("until", "")
	return s.text("hold", "false") != "false" || (until != "" && !exists(until))
}

func (s settings) work() {
	time.Sleep(time.Duration(number(s.text("batch_ms", "5"))) * time.Millisecond)
}

// failure returns the exception that was asked for, or nothing.
func (s settings) failure() (kind, message string) {
	switch s.text("fail", "") {
	case "lock":
		return "BlockingIOError", "[Errno 11] Unable to synchronously open file " +
			"(unable to lock file, errno = 11, error message = 'Resource temporarily unavailable')"
	case "memory":
		return "torch.OutOfMemoryError", "CUDA out of memory. Tried to allocate 2.00 GiB"
	case "video":
		return "FileNotFoundError", "Video does not exist or cannot be read: /old/clip.mp4"
	case "crash":
		return "RuntimeError", "the stand-in was told to crash"
	case "silent":
		os.Exit(0)
	}
	return "", ""
}

func number(text string) int {
	n, err := strconv.Atoi(text)
	if err != nil {
		raise("ValueError", "invalid literal for int() with base 10: %q", text)
	}
	return n
}

func logf(to io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintf(to, "%s | %s\n", time.Now().Format(time.DateTime), fmt.Sprintf(format, args...))
}

func usage(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "Usage: sleap-nn [OPTIONS] COMMAND [ARGS]...\n╭─ Error ───╮\n│ "+format+" │\n╰───╯\n", args...)
	os.Exit(2)
}

func raise(kind, format string, args ...any) {
	fmt.Fprint(os.Stderr, "Traceback (most recent call last):\n  File \"cli.py\", line 1, in <module>\n")
	fmt.Fprintf(os.Stderr, "%s: %s\n", kind, fmt.Sprintf(format, args...))
	os.Exit(1)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if os.IsNotExist(err) {
		raise("FileNotFoundError", "%v", err)
	} else if err != nil {
		raise("OSError", "%v", err)
	}
}

// parseFlags reads options as click does. arity has each option's number of values.
func parseFlags(args []string, arity map[string]int, aliases map[string]string) (flags map[string][]string, rest []string) {
	flags = map[string][]string{}
	for len(args) > 0 {
		word := args[0]
		args = args[1:]
		if !strings.HasPrefix(word, "-") {
			rest = append(rest, word)
			continue
		}
		name, value, joined := strings.Cut(word, "=")
		name = cmp.Or(aliases[name], name)
		if joined {
			args = append([]string{value}, args...)
		}
		n, known := arity[name]
		if !known || len(args) < n {
			usage("No such option '%s'.", name)
		}
		flags[name], args = append(append([]string{}, flags[name]...), args[:n]...), args[n:]
	}
	return flags, rest
}

func last(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[len(values)-1]
}
