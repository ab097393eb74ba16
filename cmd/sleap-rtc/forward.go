package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/forward"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

func forwardCommand() *cli.Command {
	return &cli.Command{
		Name:      "forward",
		Usage:     "reach a port that the worker allows: TensorBoard, JupyterLab, sshd",
		ArgsUsage: "[LOCAL:][HOST:]PORT...",
		Description: "Listens on 127.0.0.1 and prints the link. LOCAL is PORT if that is free, and 0 takes any free port.\n" +
			"HOST is the worker's loopback unless given. It goes on through outages, until Ctrl-C.",
		Flags:  append(clientFlags(), switchFlag("stdio", "join one connection to stdin and stdout, as ssh's ProxyCommand")),
		Action: forwardPorts,
	}
}

func forwardPorts(c *cli.Context) error {
	if err := wantArgs(c, 1, c.NArg()); err != nil {
		return err
	}
	rules, err := forward.ParseRules(c.Args().Slice())
	if err != nil {
		return err
	}
	if c.Bool("stdio") && (len(rules) > 1 || rules[0].Chosen) {
		return usagef(c, "--stdio takes one [HOST:]PORT, and no local port")
	}
	cl, err := connect(c, withoutEvents)
	if err != nil {
		return err
	}
	defer cl.Close()
	if err := forward.Check(c.Context, cl, rules); err != nil {
		return err
	}
	if c.Bool("stdio") {
		return forward.Stdio(c.Context, cl, rules[0].Remote, os.Stdin, exactUnlessTerminal())
	}
	return listenAndForward(c, cl, rules)
}

func listenAndForward(c *cli.Context, cl *client.Client, rules []forward.Rule) error {
	listeners, err := forward.Listen(rules)
	if err != nil {
		return err
	}
	for _, l := range listeners {
		if err := printListener(c, l, cl.Info().Worker.Name); err != nil {
			return err
		}
	}
	return forward.Serve(c.Context, cl, listeners, func(l forward.Listener, err error) {
		warnf("a connection to %s failed: %v", l.Addr(), err)
		printHints(err)
	})
}

func printListener(c *cli.Context, l forward.Listener, workerName string) error {
	if l.Displaced != nil {
		warnf("taking another local port: %v", l.Displaced)
	}
	if c.Bool("json") {
		return printJSON(struct {
			URL   string `json:"url"`
			Local string `json:"local"`
			room.Port
		}{l.URL(), l.Addr().String(), l.Remote})
	}
	notef("forwarding %s to the port %s of worker %s; Ctrl-C ends it", l.Addr(), l.Remote, workerName)
	resultf("%s", l.URL())
	return nil
}

func allowPortFlag() cli.Flag {
	return &cli.StringSliceFlag{
		Name:    "allow-port",
		Usage:   "let clients forward to `[HOST:]PORT`; HOST is this machine's loopback unless given",
		EnvVars: []string{"SLEAP_RTC_ALLOW_PORT"},
	}
}

func configurePorts(c *cli.Context, opts *worker.Options) error {
	for _, word := range splitLists(c.StringSlice("allow-port")...) {
		port, err := room.ParsePort(word)
		if err != nil {
			return usagef(c, "--allow-port: %v", err)
		}
		opts.Ports = append(opts.Ports, port)
	}
	return nil
}
