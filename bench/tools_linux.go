package main

import (
	"context"
	_ "embed"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

//go:embed aiortc_peer.py
var aiortcPeer string

// copier copies a file or folder from the laptop to the node, or down the other way.
type copier func(ctx context.Context, s *site, from, to string, down bool) (outcome, error)

func sleapRTC(ctx context.Context, s *site, from, to string, down bool) (outcome, error) {
	verb := "put"
	if down {
		verb = "get"
	}
	return s.command(ctx, s.laptop, s.binary, "client", verb, from, to)
}

func scp(ctx context.Context, s *site, from, to string, down bool) (outcome, error) {
	if down {
		from = s.node.Addr + ":" + from
	} else {
		to = s.node.Addr + ":" + to
	}
	return s.command(ctx, s.laptop, "scp", slices.Concat(s.sshOptions, []string{"-q", from, to})...)
}

func aiortc(ctx context.Context, s *site, from, to string, down bool) (o outcome, err error) {
	const python = "/usr/bin/python3" // Debian's, which has Debian's aiortc
	sender, receiver := s.laptop, s.node
	if down {
		sender, receiver = receiver, sender
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if err := s.serve(receiver.Command(ctx, python, "-c", aiortcPeer, "receive", receiver.Addr, to), "listening"); err != nil {
		return o, err
	}
	if o, err = s.command(ctx, sender, python, "-c", aiortcPeer, "send", receiver.Addr, from); err == nil {
		o.seconds, err = strconv.ParseFloat(strings.TrimSpace(o.stdout), 64)
	}
	return o, err
}

// plainTCP only uploads, to the server: the link is the same both ways.
func plainTCP(ctx context.Context, s *site, from, to string, _ bool) (o outcome, err error) {
	l, err := s.server.Listen(s.server.Addr + ":0")
	if err != nil {
		return o, err
	}
	defer func() { _ = l.Close() }()
	source, err := os.Open(from)
	if err != nil {
		return o, err
	}
	defer func() { _ = source.Close() }()

	start, received := time.Now(), make(chan error, 1)
	go func() { received <- receiveFile(l, to) }()
	conn, err := s.laptop.DialContext(ctx, "tcp", l.Addr().String())
	if err != nil {
		return o, err
	}
	_, err = io.Copy(conn, source)
	err = errors.Join(err, conn.Close(), <-received)
	return outcome{seconds: time.Since(start).Seconds()}, err
}

func receiveFile(l net.Listener, path string) error {
	conn, err := l.Accept()
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, conn)
	return errors.Join(err, file.Close())
}
