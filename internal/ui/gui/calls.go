package gui

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

// request is the one line of JSON that a Python sends.
type request struct {
	Token string
	// Argv and Dir say how a process was started.
	Argv []string
	Dir  string
	// Sleap is the version that it has, Scripts the folder of its commands, and NN whether it has sleap-nn.
	Sleap, Scripts string
	NN             bool
	// Listen asks for news, and LocalTraining for the words that refuse one.
	Listen, LocalTraining bool
}

// reply is a line of JSON for a Python, with one field set.
type reply struct {
	CarryOn bool    `json:"carryOn,omitempty"`
	Print   *string `json:"print,omitempty"`
	Exit    *int    `json:"exit,omitempty"`
	Status  string  `json:"status,omitempty"`
	Notice  string  `json:"notice,omitempty"`
}

// errCallerGone says that a Python has ended before the session.
var errCallerGone = errors.New("the process has ended")

// caller is a Python that has shown the token.
type caller struct {
	mu   sync.Mutex
	conn net.Conn
}

// send leaves it to the reader of the connection to notice that the caller has gone.
func (c *caller) send(r reply) {
	c.mu.Lock()
	defer c.mu.Unlock()
	_ = json.NewEncoder(c.conn).Encode(r)
}

func (c *caller) print(line string) { c.send(reply{Print: &line}) }
func (c *caller) exit(code int)     { c.send(reply{Exit: &code}) }

// passwords are known to SLEAP alone, from its environment. Any user of the machine can connect
// to our port, so SLEAP shows the token. Any can take the port once we have ended, so we show the proof.
type passwords struct{ token, proof string }

// listen serves until ctx ends, and returns the port and the passwords.
func (s *session) listen(ctx context.Context) (address string, err error) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return "", err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	known := passwords{token: rand.Text(), proof: rand.Text()}
	s.tasks.Go(func() {
		// The oldest stranger gives way to the newest, so that idle connections cannot keep SLEAP out.
		var dismiss [maxStrangers]context.CancelFunc
		for place := 0; ; place = (place + 1) % maxStrangers {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			if dismiss[place] != nil {
				dismiss[place]()
			}
			waiting, cancel := context.WithCancel(ctx)
			dismiss[place] = cancel
			s.tasks.Go(func() {
				defer func() { _ = conn.Close() }()
				if r, ok := known.admit(waiting, conn); ok {
					s.serve(ctx, conn, r)
				}
			})
		}
	})
	return fmt.Sprintf("%d %s %s", listener.Addr().(*net.TCPAddr).Port, known.token, known.proof), nil
}

// admit reads a request until ctx ends, and answers one that has the token with the proof.
func (p passwords) admit(ctx context.Context, conn net.Conn) (r request, ok bool) {
	keep := context.AfterFunc(ctx, func() { _ = conn.Close() })
	_ = conn.SetReadDeadline(time.Now().Add(localTimeout))
	err := json.NewDecoder(io.LimitReader(conn, maxRequest)).Decode(&r)
	if !keep() || err != nil || subtle.ConstantTimeCompare([]byte(r.Token), []byte(p.token)) != 1 {
		return r, false
	}
	_, err = fmt.Fprintln(conn, p.proof)
	return r, err == nil
}

func (s *session) serve(ctx context.Context, conn net.Conn, r request) {
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetReadDeadline(time.Time{})
	present, gone := context.WithCancelCause(ctx)
	s.tasks.Go(func() {
		_, _ = io.Copy(io.Discard, conn)
		gone(cmp.Or(ctx.Err(), errCallerGone))
	})
	from := &caller{conn: conn}
	command, isWork := recognise(r.Argv, r.Dir)
	switch probed := s.probed.Load(); {
	case probed != nil:
		select {
		case *probed <- r:
		default:
		}
		from.exit(0)
	case r.Listen:
		s.news.stream(present, from)
	case r.LocalTraining:
		s.notify("error: "+localTraining, "hint: "+anotherWay)
		from.print(localTraining)
	case isWork:
		s.work(ctx, present, from, command)
	default:
		from.send(reply{CarryOn: true})
	}
}

const (
	localTraining = "sleap-rtc stopped a training that was starting on this machine, and not in the room"
	anotherWay    = "use SLEAP " + TestedSleap + "; or export a training job package, and give it to `sleap-rtc train --config`"
)
