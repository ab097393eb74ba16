package doctor

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"time"

	"golang.org/x/net/http/httpproxy"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const relayFix = "check --relay or SLEAP_RTC_SIGNALING_WS, that `sleap-rtc relay` runs there, " +
	"and HTTPS_PROXY if this machine needs one"

const narrowFix = "raise the MTU of the VPN or tunnel on the way to 1280; " +
	"until then a client moves to the relay's TCP port after some seconds"

// pathTimeout bounds the checks on an open connection.
const pathTimeout = 30 * time.Second

// answerTimeout is how long the worker may take over one request.
const answerTimeout = 15 * time.Second

func (e *examination) network(ctx context.Context) {
	opts, err := e.Base()
	var address string
	if err == nil {
		address, err = opts.Relay.HTTPURL("")
	}
	if err != nil {
		e.fail("relay", err, relayFix)
		return
	}
	e.proxy(address)
	name := cmp.Or(e.Room, "doctor")
	if id, err := e.RoomID(opts.Relay); err == nil { // Otherwise the probe or the handshake says what is wrong.
		name = id
	}
	reach, err := peer.Probe(ctx, opts.Relay, name, opts.Network)
	switch {
	case errors.Is(err, signaling.ErrUnauthorized):
		e.fail("relay", fault.New(fault.Refused, "%s: %w", address, err),
			"run `sleap-rtc login`, and name a room that you have joined with --room")
		return
	case err != nil:
		e.fail("relay", fault.New(fault.Unreachable, "%s: %w", address, err), relayFix)
		return
	}
	e.note(OK, "relay", "%s", address)
	const udpFix = "for full speed, open UDP on the relay's port number; without it, traffic goes through the relay's HTTP port"
	e.path("UDP (STUN)", reach.STUN, udpFix)
	e.path("TURN over UDP", reach.TURN, udpFix)
	if reach.TURN == nil {
		e.path("full-size UDP", reach.FullSize, narrowFix)
	}
	e.path("TURN over WebSocket", reach.WebSocket,
		"have a reverse proxy in front of the relay pass WebSocket upgrades on every path")
	e.handshake(ctx)
}

func (e *examination) proxy(address string) {
	target, err := url.Parse(address)
	var proxy *url.URL
	if err == nil {
		proxy, err = httpproxy.FromEnvironment().ProxyFunc()(target)
	}
	switch {
	case err != nil: // Its text would quote the password.
		e.fail("proxy", errors.New("HTTPS_PROXY or HTTP_PROXY is not a URL"), "write it as http://USER:PASSWORD@HOST:PORT")
	case proxy == nil:
		e.note(OK, "proxy", "none is set for this relay's scheme and host")
	default:
		e.note(OK, "proxy", "%s://%s", proxy.Scheme, proxy.Host)
	}
}

func (e *examination) path(name string, err error, fix string) {
	if err != nil {
		e.warn(name, err.Error(), fix)
	} else {
		e.note(OK, name, "works")
	}
}

func (e *examination) handshake(ctx context.Context) {
	if e.Room == "" {
		e.note(Skip, "handshake", "add --room ROOM to try a real one")
		return
	}
	opts, err := e.Client()
	var conn *client.Conn
	if err == nil {
		conn, err = client.Dial(ctx, opts)
	}
	if err != nil {
		e.fail("handshake", err, "look at the worker's log")
		return
	}
	defer func() { _ = conn.Close() }()
	if info := conn.Info; info.Verified {
		e.note(OK, "handshake", "worker %s is verified; path: %s", info.Worker.Name, info.Path)
	} else {
		e.warn("handshake", "worker "+info.Worker.Name+" is unverified; path: "+info.Path,
			"run this sleap-rtc there, with the room's secret")
	}
	if conn.Info.Native {
		e.requests(ctx, conn)
	}
	if conn.Info.Others > 0 {
		e.everyWorker(ctx, opts)
	} else if e.failures == 0 {
		client.ShareRevocations(ctx, opts, conn.Info)
	}
}

// requests asks for what `jobs` does, which any role may. It closes the connection.
func (e *examination) requests(ctx context.Context, conn *client.Conn) {
	link := room.NewLink(conn.Conn, room.Handlers{})
	defer func() { _ = link.Close() }()
	if !e.bulk(ctx, conn) {
		return
	}
	bounded, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	err := link.Send(bounded, room.TypeHello, room.Hello{Quiet: true})
	if err == nil {
		err = link.Call(bounded, room.TypeJobList, room.JobListRequest{}, nil)
	}
	switch name := conn.Info.Worker.Name; {
	case ctx.Err() != nil:
	case err == nil:
		e.note(OK, "requests", "worker %s answers", name)
	case bounded.Err() != nil:
		e.fail("requests", fault.New(fault.Unreachable, "worker %s did not list its jobs in %v", name, answerTimeout),
			"look at the worker's log and at its disks, and restart it if it hangs")
	default:
		e.fail("requests", fault.New(fault.Unreachable, "worker %s: %w", name, err), "look at the worker's log")
	}
}

// bulk tries what a transfer needs beyond the handshake, and reports whether the connection has outlasted that.
func (e *examination) bulk(ctx context.Context, conn *client.Conn) bool {
	ctx, cancel := context.WithTimeout(ctx, pathTimeout)
	defer cancel()
	if err := conn.CheckPath(ctx); err != nil {
		e.warn("path to the worker", err.Error(), narrowFix)
		return false
	}
	e.note(OK, "path to the worker", "carries full-size packets")
	stream, err := room.OpenBareStream(ctx, conn.Conn)
	if err == nil {
		stream.Abort()
	}
	e.path("streams", err, "files move slowly without them; update the worker and the relay, and have a reverse proxy pass /join")
	return true
}
