package client

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const never = 1000 * time.Hour

// connectToSlow reaches a worker that welcomes, and then takes as long over a request as delay says.
func connectToSlow(t *testing.T, delay func(connection int, frameType string) time.Duration) (*Client, *[]string) {
	var told []string
	connections := 0
	opts := Options{OnWait: func(_, what string) { told = append(told, what) }}
	c, err := ConnectWith(t.Context(), opts, func(context.Context, Options) (*Conn, error) {
		connections++
		connection := connections
		near, far := room.Pipe()
		go func() {
			for {
				frame, _, err := far.Recv(t.Context())
				if err != nil {
					return
				}
				header, _ := room.DecodeHeader(frame)
				answer, after := room.Header{Type: room.TypeWelcome}, time.Duration(0)
				if header.Type != room.TypeHello {
					answer, after = room.Header{Type: room.TypeReply, ID: header.ID}, delay(connection, header.Type)
				}
				encoded, _ := room.Encode(answer, nil)
				time.AfterFunc(after, func() { _ = far.Send(t.Context(), encoded, true) })
			}
		}()
		return &Conn{near, Info{Worker: Listing{Name: "gpu1"}, Native: true}}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c, &told
}

func TestAWorkerThatWelcomesAndSaysNothingFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, told := connectToSlow(t, func(int, string) time.Duration { return never })
		start := time.Now()
		_, err := c.List(t.Context(), ".")
		const want = "worker gpu1 has sent nothing for 30s, while asked to list a folder"
		if fault.KindOf(err) != fault.Unreachable || err.Error() != want || time.Since(start) > 33*time.Second {
			t.Errorf("got %v after %v, want %q", err, time.Since(start), want)
		}
		if !slices.Equal(*told, []string{"list a folder"}) {
			t.Errorf("the user was told %q", *told)
		}
	})
}

func TestASlowRequestMayTakeHoursWhilePingsAreAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, told := connectToSlow(t, func(connection int, frameType string) time.Duration {
			if connection > 1 {
				t.Error("the connection was cut")
			}
			if frameType == room.TypePing {
				return 20 * time.Second
			}
			return 2 * time.Hour
		})
		if err := c.Call(t.Context(), room.TypeFileHash, nil, nil); err != nil || len(*told) != 120 {
			t.Errorf("got %v and %d notes, want one a minute", err, len(*told))
		}
		start := time.Now()
		_, err := c.Stat(t.Context(), "a")
		if err == nil || !strings.Contains(err.Error(), "did not look up a file") || time.Since(start) != 5*time.Minute {
			t.Errorf("a quick request gave %v after %v", err, time.Since(start))
		}
	})
}

func TestAWorkerThatFallsSilentGetsOneNewConnection(t *testing.T) {
	for _, recovers := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			c, _ := connectToSlow(t, func(connection int, frameType string) time.Duration {
				if frameType == room.TypeStat || (recovers && connection > 1) {
					return 0
				}
				return never
			})
			if _, err := c.Stat(t.Context(), "a"); err != nil {
				t.Fatal(err)
			}
			start := time.Now()
			if _, err := c.Jobs(t.Context()); (err == nil) != recovers || time.Since(start) > 70*time.Second {
				t.Errorf("recovers is %v: got %v after %v", recovers, err, time.Since(start))
			}
		})
	}
}
