package nn

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"
	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// libzmqTrainer uses its sockets as sleap-nn does.
const libzmqTrainer = `
import json, sys, zmq
context = zmq.Context()
events, commands = context.socket(zmq.PUB), context.socket(zmq.SUB)
events.connect("tcp://127.0.0.1:" + sys.argv[1])
commands.subscribe("")
commands.connect("tcp://127.0.0.1:" + sys.argv[2])
while not commands.poll(10):
    logs = {"loss": 0.5, "val/loss": float("nan"), "x" * 300: float("-inf")}
    events.send_string(json.dumps({"what": "", "event": "epoch_end", "logs": logs, "epoch": 4}))
assert commands.recv_json() == {"command": "stop"}
events.send_string(json.dumps({"what": "", "event": "train_end", "logs": None}))
context.destroy(linger=60000)
`

func mustBind(t *testing.T, kind zmq4.SocketType, serve func(context.Context, *zmq4.Conn)) *socket {
	t.Helper()
	s, err := bind(kind, serve)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.close(0) })
	return s
}

func TestAgainstLibzmq(t *testing.T) {
	python := testenv.Python(t, "zmq")
	var heard []room.Progress
	stop := make(chan struct{})
	stopOnce := sync.OnceFunc(func() { close(stop) })
	events := mustBind(t, zmq4.Sub, subscribe(func(message []byte) {
		p, _ := sleap.ParseEvent(message)
		heard = append(heard, p)
		stopOnce()
	}))
	control := mustBind(t, zmq4.Pub, publishStop(stop))
	args := []string{"-c", libzmqTrainer, strconv.Itoa(events.port()), strconv.Itoa(control.port())}
	trainer := testenv.Start(t, exec.CommandContext(t.Context(), python, args...))
	if code := trainer.Wait(t); code != 0 {
		t.Fatalf("exit code %d", code)
	}
	events.close(testenv.Patience)
	first := heard[0]
	if first.Epoch != 4 || *first.Loss != 0.5 || first.ValLoss != nil || heard[len(heard)-1].Event != sleap.TrainEnd {
		t.Errorf("heard %+v", heard)
	}
}

func TestABadPeerCostsOnlyItsOwnConnection(t *testing.T) {
	messages := make(chan string, 1)
	events := mustBind(t, zmq4.Sub, subscribe(func(message []byte) { messages <- string(message) }))
	dial := func() net.Conn {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", fmt.Sprint("127.0.0.1:", events.port()))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(testenv.Patience))
		return conn
	}
	dial() // It says nothing.
	head := func(size uint64) string { return string(binary.BigEndian.AppendUint64([]byte{2}, size)) }
	const firstOfSeveralParts = "\x01\x00"
	largest := strings.Repeat("x", 1<<20)
	good := head(1<<20) + largest
	for _, frame := range []string{head(1 << 40), head(1<<20 + 1), firstOfSeveralParts, good} {
		conn := dial()
		if _, err := zmq4.Open(conn, null.Security(), zmq4.Pub, nil, false, func(*zmq4.Conn) {}); err != nil {
			t.Fatal(err)
		}
		if _, err := io.WriteString(conn, frame); err != nil {
			t.Fatal(err)
		}
		if frame != good {
			if _, err := io.ReadAll(conn); err != nil {
				t.Errorf("%q did not end the connection: %v", frame, err)
			}
		}
	}
	select {
	case got := <-messages:
		if got != largest {
			t.Errorf("heard %.40q", got)
		}
	case <-time.After(testenv.Patience):
		t.Error("the largest message was not heard")
	}
}
