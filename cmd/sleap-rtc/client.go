package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func clientCommand() *cli.Command {
	return &cli.Command{
		Name:        "client",
		Usage:       "say who the worker is, and whether it is verified",
		Description: "Each command that uses a worker also runs below this one: `sleap-rtc client ls` is `sleap-rtc ls`.",
		Flags:       clientFlags(),
		Action:      describeWorker,
	}
}

func describeWorker(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	cl, err := connect(c, withoutEvents)
	if err != nil {
		return err
	}
	defer cl.Close()
	welcome, err := cl.Welcome(c.Context)
	if err != nil {
		return err
	}
	info := cl.Info()
	w := welcome.Worker
	if c.Bool("json") {
		return printJSON(struct {
			Room     string      `json:"room"`
			Worker   room.Worker `json:"worker"`
			Verified bool        `json:"verified"`
			Legacy   bool        `json:"legacy"`
			Role     room.Role   `json:"role"`
			Path     string      `json:"path"`
		}{welcome.Room, w, info.Verified, info.Legacy, welcome.Role, info.Path})
	}
	trust := "verified"
	if !info.Verified {
		trust = "unverified"
	}
	rows := [][]string{{"worker", fmt.Sprintf("%s (%s)", w.Name, trust)}}
	add := func(label, value string) {
		if value != "" {
			rows = append(rows, []string{label, value})
		}
	}
	add("room", welcome.Room)
	add("role", string(welcome.Role))
	add("path", info.Path)
	add("host", w.Hostname)
	add("version", w.Version)
	if nn := w.SleapNN; nn != nil {
		add("sleap-nn", cmp.Or(nn.Problem, nn.Version, "unknown version"))
	}
	for _, gpu := range w.GPUs {
		add("gpu", fmt.Sprintf("%s, %d MB", gpu.Name, gpu.MemoryMB))
	}
	add("working dir", w.WorkingDir)
	for _, mount := range w.Mounts {
		add("mount", fmt.Sprintf("%s (%s)", mount.Path, mount.Label))
	}
	add("may run", strings.Join(w.Allow, ", "))
	add("ports", room.ListPorts(w.Ports))
	return printTable(rows)
}

func workersCommand() *cli.Command {
	return &cli.Command{
		Name:        "workers",
		Usage:       "list the room's workers",
		Description: "This is the relay's word and needs no secret. `client --worker NAME` verifies one.",
		Flags:       clientFlags(),
		Action:      listWorkers,
	}
}

func listWorkers(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	opts, err := baseClientOptions(c)
	if err != nil {
		return err
	}
	if opts.Room, err = roomAtRelay(c, opts.Relay); err != nil {
		return err
	}
	workers, err := client.Workers(c.Context, opts)
	if err != nil {
		return err
	}
	if len(workers) == 0 {
		notef("room %s has no worker", opts.Room)
		hintf("start one with `sleap-rtc worker --room %s`", client.Quote(opts.Room))
		return nil
	}
	header := []string{"NAME", "STATUS", "RUNNING", "QUEUED", "GPU", "HOST", "SLEAP-NN"}
	return printList(c, workers, header, func(w client.Listing) []string {
		gpu := "-"
		if w.GPUMemoryMB > 0 {
			gpu = fmt.Sprintf("%s, %d MB", w.GPU, w.GPUMemoryMB)
		}
		return []string{
			w.Name, cmp.Or(w.Status, "-"), strconv.Itoa(w.Running), strconv.Itoa(w.Queued),
			gpu, cmp.Or(w.Hostname, "-"), cmp.Or(w.SleapNN, "-"),
		}
	})
}
