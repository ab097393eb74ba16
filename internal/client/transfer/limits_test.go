package transfer

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTheMemoryIsBounded(t *testing.T) {
	dir := t.TempDir()
	for i := range 1000 {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(i)), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	remember(filepath.Join(dir, "one more"), nil)
	if left, _ := os.ReadDir(dir); len(left) != 500 {
		t.Errorf("%d files are left", len(left))
	}
}

func TestAnErrorNamesOnlySoManyFailures(t *testing.T) {
	var failures []Failure
	for i := range 23 {
		failures = append(failures, newFailure(fmt.Sprint("file", i), errors.New("gone")))
	}
	if text := summarise(failures).Error(); strings.Count(text, "(gone)") != 20 || !strings.Contains(text, "3 more") {
		t.Error(text)
	}
}

func TestOnlySoManyChunksAreTaken(t *testing.T) {
	endless := rand.NewChaCha8([32]byte{})
	if sums, err := readChunks(endless); err != nil || len(sums) != 1<<20 {
		t.Errorf("took %d chunks: %v", len(sums), err)
	}
}

func TestAFilesStreamsMayBreakThreeTimes(t *testing.T) {
	near, _ := room.Pipe()
	conn := &streamlessConn{Conn: near}
	link := room.NewLink(conn, room.Handlers{})
	defer func() { _ = link.Close() }()
	for breaks := range 5 {
		_, _, _ = conduit{Link: link, breaks: breaks}.openStream(t.Context(), room.StreamUpload, nil)
	}
	if conn.asked != 3 {
		t.Errorf("%d streams were asked for", conn.asked)
	}
}

type streamlessConn struct {
	room.Conn
	asked int
}

func (c *streamlessConn) OpenStream(context.Context) (room.Stream, error) {
	c.asked++
	return nil, errors.New("broken")
}

func TestAGetWaitsThirtySecondsForASilentWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := room.Pipe()
		go func() {
			for {
				if _, _, err := far.Recv(t.Context()); err != nil {
					return
				}
			}
		}()
		c, err := client.ConnectWith(t.Context(), client.Options{}, func(context.Context, client.Options) (*client.Conn, error) {
			return &client.Conn{Conn: near, Info: client.Info{Native: true}}, nil
		})
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		start := time.Now()
		_, err = Get(ctx, c, "video.mp4", "video.mp4", Options{})
		if fault.KindOf(err) != fault.Unreachable || time.Since(start) != 30*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}
