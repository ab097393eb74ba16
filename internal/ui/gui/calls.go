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
	// Argv and Dir say how a process was started, and Sleap which version it has.
	Argv       []string
	Dir, Sleap string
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

// listen serves until ctx ends, and returns the port and the token. Any user of
// the machine can connect, but only SLEAP has the token, in its environment.
func (s *session) listen(ctx context.Context) (address string, err error) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return "", err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	token := rand.Text()
	slots := make(chan struct{}, maxCallers)
	s.tasks.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			select {
			case slots <- struct{}{}:
				s.tasks.Go(func() {
					s.serve(ctx, conn, token)
					<-slots
				})
			default:
				_ = conn.Close()
			}
		}
	})
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port, " ", token), nil
}

func (s *session) serve(ctx context.Context, conn net.Conn, token string) {
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var r request
	_ = conn.SetReadDeadline(time.Now().Add(localTimeout))
	err := json.NewDecoder(io.LimitReader(conn, maxRequest)).Decode(&r)
	if err != nil || subtle.ConstantTimeCompare([]byte(r.Token), []byte(token)) != 1 {
		return
	}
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
		case *probed <- r.Sleap:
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
