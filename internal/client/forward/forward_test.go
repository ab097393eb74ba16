package forward

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// service is a program that listens on the worker.
func service(t *testing.T, serve func(*net.TCPConn)) room.Port {
	l, err := listenOnLoopback(0)
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	go func() {
		for {
			conn, err := l.AcceptTCP()
			if err != nil {
				return
			}
			go func() {
				defer func() { _ = conn.Close() }()
				serve(conn)
			}()
		}
	}()
	return room.Port{Host: room.Loopback, Number: l.Addr().(*net.TCPAddr).AddrPort().Port()}
}

func echo(conn *net.TCPConn) { _, _ = io.Copy(conn, conn) }

// echoAtEnd answers only after a half-close.
func echoAtEnd(conn *net.TCPConn) {
	data, _ := io.ReadAll(conn)
	_, _ = conn.Write(data)
}

func allowing(ports ...room.Port) func(*worker.Options) {
	return func(o *worker.Options) { o.Ports = ports }
}

// laptop is a running forward.
type laptop struct {
	t         *testing.T
	listeners []Listener
	failures  testenv.Buffer
}

func start(t *testing.T, c *client.Client, ports ...room.Port) *laptop {
	var rules []Rule
	for _, port := range ports {
		rules = append(rules, Rule{Remote: port})
	}
	must(t, Check(t.Context(), c, rules))
	listeners, err := Listen(rules)
	must(t, err)
	l := &laptop{t: t, listeners: listeners}
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := Serve(t.Context(), c, listeners, func(_ Listener, err error) { _, _ = fmt.Fprintln(&l.failures, err) }); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(serving.Wait)
	return l
}

func (l *laptop) dial(rule int) *net.TCPConn {
	l.t.Helper()
	conn, err := net.DialTCP("tcp", nil, l.listeners[rule].Addr().(*net.TCPAddr))
	must(l.t, err)
	l.t.Cleanup(func() { _ = conn.Close() })
	must(l.t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	return conn
}

// wantReset allows for a reset so quick that the dial meets it.
func (l *laptop) wantReset(rule int, reason string) {
	l.t.Helper()
	if conn, err := net.Dial("tcp", l.listeners[rule].Addr().String()); err == nil {
		wantBreak(l.t, conn)
		_ = conn.Close()
	}
	if got := l.failures.String(); !strings.Contains(got, reason) {
		l.t.Errorf("the failures are %q", got)
	}
}

func wantBreak(t *testing.T, conn net.Conn) {
	t.Helper()
	must(t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	var netErr net.Error
	_, err := io.ReadAll(conn)
	if err == nil && testenv.Wine() {
		return // There a reset arrives as a plain end.
	}
	if !errors.As(err, &netErr) || netErr.Timeout() {
		t.Errorf("the connection ended with %v", err)
	}
}

func ping(t *testing.T, conn net.Conn) {
	t.Helper()
	_, err := conn.Write([]byte("ping"))
	must(t, err)
	_, err = io.ReadFull(conn, make([]byte, 4))
	must(t, err)
}

// onEachCarrier runs a test on a direct path, and through the relay's TCP port.
func onEachCarrier(t *testing.T, test func(t *testing.T, connect func(ports ...room.Port) *laptop)) {
	for name, relayed := range map[string]bool{"direct": false, "relayed": true} {
		t.Run(name, func(t *testing.T) {
			test(t, func(ports ...room.Port) *laptop {
				r := roomtest.Start(t, allowing(ports...))
				return start(t, r.Connect(t, func(o *client.Options) { o.Network.TCPOnly = relayed }), ports...)
			})
		})
	}
}

func TestManyConnectionsWithHalfCloses(t *testing.T) {
	onEachCarrier(t, func(t *testing.T, connect func(...room.Port) *laptop) {
		l := connect(service(t, echoAtEnd))
		// Together the rounds use more streams than can be open at once.
		for range 3 {
			var all sync.WaitGroup
			for i := range 100 {
				conn, sent := l.dial(0), make([]byte, i*1000)
				_, _ = rand.Read(sent)
				all.Go(func() {
					_, err := conn.Write(sent)
					err = errors.Join(err, conn.CloseWrite())
					if got, readErr := io.ReadAll(conn); err != nil || readErr != nil || !bytes.Equal(got, sent) {
						t.Errorf("got %d bytes of %d: %v, %v", len(got), len(sent), err, readErr)
					}
				})
			}
			all.Wait()
		}
	})
}

func TestAServiceThatEndsItsHalfFirstGetsAll(t *testing.T) {
	onEachCarrier(t, func(t *testing.T, connect func(...room.Port) *laptop) {
		const size = 4 << 20
		received := make(chan int64, 1)
		conn := connect(service(t, func(conn *net.TCPConn) {
			_ = conn.CloseWrite()
			n, _ := io.Copy(io.Discard, conn)
			received <- n
		})).dial(0)
		_, err := io.ReadAll(conn)
		must(t, err)
		_, err = conn.Write(make([]byte, size))
		must(t, errors.Join(err, conn.Close()))
		if n := <-received; n != size {
			t.Errorf("%d bytes arrived", n)
		}
	})
}

func TestResetsPassBothWays(t *testing.T) {
	onEachCarrier(t, func(t *testing.T, connect func(...room.Port) *laptop) {
		ended := make(chan error, 1)
		l := connect(service(t, func(conn *net.TCPConn) {
			_, _ = conn.Read(make([]byte, 1))
			room.Reset(conn)
		}), service(t, func(conn *net.TCPConn) {
			_, _ = io.CopyN(conn, struct{ io.Reader }{conn}, 4)
			_, err := io.ReadAll(conn)
			ended <- err
		}))
		conn := l.dial(0)
		_, err := conn.Write([]byte("x"))
		must(t, err)
		wantBreak(t, conn)

		conn = l.dial(1)
		ping(t, conn)
		room.Reset(conn)
		if <-ended == nil {
			t.Error("the service saw an orderly end")
		}
	})
}

func TestReadersThatStallHoldUpNobodyAndCanLeave(t *testing.T) {
	onEachCarrier(t, func(t *testing.T, connect func(...room.Port) *laptop) {
		const stalled = 8
		var blocked, freed atomic.Int32
		l := connect(service(t, func(conn *net.TCPConn) {
			defer freed.Add(1)
			block := make([]byte, 64<<10)
			var err error
			for err == nil {
				_ = conn.SetWriteDeadline(time.Now().Add(500 * time.Millisecond))
				_, err = conn.Write(block)
			}
			blocked.Add(1)
			_ = conn.SetWriteDeadline(time.Time{})
			_, _ = io.Copy(conn, rand.Reader)
		}), service(t, echo))
		var conns []*net.TCPConn
		for range stalled {
			conns = append(conns, l.dial(0))
		}
		testenv.Eventually(t, "full buffers", func() bool { return blocked.Load() == stalled })
		ping(t, l.dial(1))
		for _, conn := range conns {
			must(t, conn.Close())
		}
		testenv.Eventually(t, "the service's connections to end", func() bool { return freed.Load() == stalled })
	})
}

func TestConnectionsPastTheLimitAreResetAtOnce(t *testing.T) {
	port := service(t, echo)
	l := start(t, roomtest.Start(t, allowing(port)).Connect(t), port)
	for range 240 {
		ping(t, l.dial(0))
	}
	l.wantReset(0, "240 connections are open")
}

func TestAPortWithNoListenerIsReported(t *testing.T) {
	// The local end of a connection is a port that is ours, and that takes no connection.
	held, err := net.Dial("tcp", "127.0.0.1:"+service(t, echo).String())
	must(t, err)
	defer func() { _ = held.Close() }()
	port, err := room.ParsePort(held.LocalAddr().String())
	must(t, err)
	start(t, roomtest.Start(t, allowing(port)).Connect(t), port).wantReset(0, "cannot connect to the port")
}

func TestTheWorkerItselfRefuses(t *testing.T) {
	var reached atomic.Int32
	count := func(*net.TCPConn) { reached.Add(1) }
	allowed, other := service(t, count), service(t, count)
	guest := secrets.GenerateToken()
	r := roomtest.Start(t, allowing(allowed), func(o *worker.Options) {
		o.Tokens = worker.Tokens{Full: secrets.GenerateToken(), ReadOnly: guest}
	})
	owner, reader := r.Connect(t), r.Connect(t, func(o *client.Options) { o.Secret, o.Token = secrets.Found{}, guest })
	for _, c := range []struct {
		who  *client.Client
		port room.Port
		code string
	}{
		{reader, allowed, room.CodeReadOnly},
		{owner, other, room.CodeNotAllowed},
		{roomtest.Start(t).Connect(t), allowed, room.CodeNotAllowed},
	} {
		_, openErr := open(t.Context(), c.who.Link, c.port)
		checkErr := Check(t.Context(), c.who, []Rule{{Remote: c.port}})
		if !room.HasCode(openErr, c.code) || !room.HasCode(checkErr, c.code) {
			t.Errorf("got %v and %v, want %s", openErr, checkErr, c.code)
		}
	}
	must(t, Check(t.Context(), owner, []Rule{{Remote: allowed}}))
	if reached.Load() != 0 {
		t.Error("a service was reached")
	}
}

func TestARestartOfTheWorkerBreaksOnlyOpenConnections(t *testing.T) {
	port := service(t, echo)
	r := roomtest.Start(t, allowing(port))
	l := start(t, r.Connect(t), port)
	before := l.dial(0)
	ping(t, before)
	r.StopWorker()
	wantBreak(t, before)
	during := l.dial(0)
	roomtest.Worker(t, r.Worker)
	ping(t, during)
}

func TestTheSessionOutlastsAnOutageOfHoursButNoRefusal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var failure atomic.Pointer[fault.Error]
		var failedDials atomic.Int64
		workerEnds := make(chan room.Conn, 1)
		c, err := client.ConnectWith(t.Context(), client.Options{}, func(_ context.Context, o client.Options) (*client.Conn, error) {
			if err := failure.Load(); err != nil {
				if o.Worker != "gpu1" {
					t.Errorf("dialled worker %q", o.Worker)
				}
				failedDials.Add(1)
				return nil, err
			}
			near, far := room.Pipe()
			go func() { _, _, _ = far.Recv(t.Context()) }()
			workerEnds <- far
			return &client.Conn{Conn: near, Info: client.Info{Worker: client.Listing{Name: "gpu1"}, Native: true}}, nil
		})
		must(t, err)
		var s session
		s.current.Store(c)
		ended := make(chan error)
		go func() { ended <- s.keep(t.Context()) }()
		cutOff := func() {
			failure.Store(fault.New(fault.Unreachable, "no relay"))
			_ = (<-workerEnds).Close()
			time.Sleep(3 * time.Hour)
		}

		cutOff()
		synctest.Wait()
		before := failedDials.Load()
		time.Sleep(time.Hour)
		synctest.Wait()
		if tries := failedDials.Load() - before; tries != 360 {
			t.Errorf("%d tries in an hour, want one in 10 s", tries)
		}
		if _, err := open(t.Context(), s.link, room.Port{}); fault.KindOf(err) != fault.Unreachable {
			t.Errorf("a connection during the outage got %v", err)
		}
		failure.Store(nil)
		_, err = s.link(t.Context())
		must(t, err)

		cutOff()
		failure.Store(fault.New(fault.Refused, "another secret"))
		if err := <-ended; fault.KindOf(err) != fault.Refused {
			t.Errorf("the session ended with %v", err)
		}
	})
}

func TestStdio(t *testing.T) {
	whole, broken := service(t, echoAtEnd), service(t, func(conn *net.TCPConn) {
		_, _ = conn.Read(make([]byte, 1))
		room.Reset(conn)
	})
	c := roomtest.Start(t, allowing(whole, broken)).Connect(t)
	sent := strings.Repeat("\x00\xff\r\n", 100_000)
	var got strings.Builder
	if err := Stdio(t.Context(), c, whole, strings.NewReader(sent), &got); err != nil || got.String() != sent {
		t.Errorf("got %d bytes, %v", got.Len(), err)
	}
	if err := Stdio(t.Context(), c, broken, strings.NewReader("x"), io.Discard); fault.KindOf(err) != fault.Unreachable {
		t.Errorf("a reset gave %v", err)
	}
}

func TestATakenLocalPortGivesWayUnlessItWasChosen(t *testing.T) {
	taken := service(t, echo)
	listeners, err := Listen([]Rule{{Local: taken.Number, Remote: taken}})
	must(t, err)
	defer closeAll(listeners)
	if l := listeners[0]; l.Displaced == nil || !strings.HasPrefix(l.URL(), "http://127.0.0.1:") {
		t.Errorf("listening at %s, displaced by %v", l.URL(), l.Displaced)
	}
	if _, err := Listen([]Rule{{Local: taken.Number, Chosen: true, Remote: taken}}); err == nil {
		t.Error("another port was taken")
	}
}

func TestParseRules(t *testing.T) {
	for word, want := range map[string]Rule{
		" 6006\r":           {6006, false, room.Port{Host: "localhost", Number: 6006}},
		"0:22":              {0, true, room.Port{Host: "localhost", Number: 22}},
		"Node7:8888":        {8888, false, room.Port{Host: "node7", Number: 8888}},
		"80:127.0.0.1:8888": {80, true, room.Port{Host: "127.0.0.1", Number: 8888}},
		"81:[0::1]:82":      {81, true, room.Port{Host: "::1", Number: 82}},
	} {
		if got, err := ParseRules([]string{word}); err != nil || got[0] != want {
			t.Errorf("%q: %v, %v", word, got, err)
		}
	}
	for _, word := range []string{
		"", "0", "65536", "70000:22", ":22", "22:", "::1:22", "1:2:3", "a b:22", "http://node:80", "-1", "1-9",
	} {
		if _, err := ParseRules([]string{word}); fault.KindOf(err) != fault.Usage {
			t.Errorf("%q: %v", word, err)
		}
	}
	for ports, refused := range map[int]bool{64: false, 65: true} {
		if _, err := ParseRules(slices.Repeat([]string{"22"}, ports)); (err != nil) != refused {
			t.Errorf("%d ports: %v", ports, err)
		}
	}
}
