package gui

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"regexp"
	"sync"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// lossWindow speaks to SLEAP's loss window as the trainer would.
type lossWindow struct {
	model string
	// stop is closed when the user presses Stop Early.
	stop chan struct{}

	mu      sync.Mutex
	publish *zmq4.Conn
	socket  net.Conn
}

// openLossWindow connects to both of the window's ports until ctx ends.
func openLossWindow(ctx context.Context, config sleap.Config, tasks *sync.WaitGroup) (*lossWindow, error) {
	w := &lossWindow{model: config.Model(), stop: make(chan struct{})}
	control, _, err := dialZMQ(ctx, zmq4.Sub, textOf(config, sleap.KeyControllerPort))
	if err != nil {
		return nil, err
	}
	everything := zmq4.NewMsg([]byte{1})
	if err := control.SendMsg(everything); err != nil {
		return nil, err
	}
	if w.publish, w.socket, err = dialZMQ(ctx, zmq4.Pub, textOf(config, sleap.KeyPublishPort)); err != nil {
		return nil, err
	}
	tasks.Go(func() { w.awaitStop(control) })
	// Closing a socket with the subscription unread would discard our last messages.
	tasks.Go(func() { _, _ = w.publish.RecvMsg() })
	return w, nil
}

// dialZMQ uses the library's connection and not its socket, which drops what is sent before a subscription arrives.
func dialZMQ(ctx context.Context, kind zmq4.SocketType, port string) (*zmq4.Conn, net.Conn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp4", net.JoinHostPort("127.0.0.1", port))
	if err != nil {
		return nil, nil, err
	}
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	_ = socket.SetDeadline(time.Now().Add(localTimeout))
	conn, err := zmq4.Open(socket, null.Security(), kind, nil, false, func(*zmq4.Conn) {})
	_ = socket.SetDeadline(time.Time{})
	return conn, socket, err
}

func (w *lossWindow) awaitStop(control *zmq4.Conn) {
	for {
		message, err := control.RecvMsg()
		if err != nil {
			return
		}
		var said struct{ Command string }
		if json.Unmarshal(message.Bytes(), &said) == nil && said.Command == "stop" {
			close(w.stop)
			return
		}
	}
}

// lossMessage is made of numbers and checked text. The trainer's own message is
// never passed on: SLEAP would build any Python object that a worker described in it.
type lossMessage struct {
	What  string             `json:"what"`
	Event string             `json:"event"`
	Epoch int                `json:"epoch"`
	Batch int                `json:"batch"`
	Logs  map[string]float64 `json:"logs"`
	WandB string             `json:"wandb_url,omitempty"`
}

func (w *lossWindow) send(m lossMessage, logs map[string]*float64) {
	m.What = w.model
	m.Logs = map[string]float64{}
	for name, value := range logs {
		if value != nil {
			m.Logs[name] = *value
		}
	}
	text, _ := json.Marshal(m) // The numbers came as JSON, so they are finite.
	w.mu.Lock()
	defer w.mu.Unlock()
	_ = w.socket.SetWriteDeadline(time.Now().Add(localTimeout))
	_ = w.publish.SendMsg(zmq4.NewMsg(text)) // The training is worth more than its chart.
}

// show passes on one report. Each says its epoch anew, as the one before may have been missed.
func (w *lossWindow) show(p room.Progress, newEpoch bool) {
	if newEpoch {
		w.send(lossMessage{Event: sleap.EpochBegin, Epoch: p.Epoch}, nil)
	}
	switch p.Event {
	case sleap.TrainBegin:
		w.send(lossMessage{Event: p.Event, WandB: wandbLink(p.Raw)}, nil)
	case sleap.BatchEnd:
		w.send(lossMessage{Event: p.Event, Epoch: p.Epoch, Batch: p.Batch}, map[string]*float64{"loss": p.Loss})
	case room.EpochEnd:
		// The window scales its axis by the last batch that it has seen, and the worker thins the batches out.
		if p.Batch > 0 {
			w.send(lossMessage{Event: sleap.BatchEnd, Epoch: p.Epoch, Batch: p.Batch}, nil)
		}
		w.send(lossMessage{Event: p.Event, Epoch: p.Epoch}, map[string]*float64{"train/loss": p.Loss, "val/loss": p.ValLoss})
	case sleap.TrainEnd:
		w.send(lossMessage{Event: p.Event}, nil)
	}
}

// rereadPictures ends an epoch with no losses, which adds no point.
func (w *lossWindow) rereadPictures() { w.send(lossMessage{Event: room.EpochEnd}, nil) }

// webAddress has nothing that could end the HTML link which SLEAP makes of it.
var webAddress = regexp.MustCompile(`^https?://[\w.:/%+~?=-]+$`)

func wandbLink(raw string) string {
	var begin struct {
		URL string `json:"wandb_url"`
	}
	if json.Unmarshal([]byte(raw), &begin) != nil || !webAddress.MatchString(begin.URL) {
		return ""
	}
	return begin.URL
}

// epochText is a report for the bottom of the window.
func epochText(p room.Progress) string {
	if p.Event == sleap.TrainEnd {
		return "evaluating the model"
	}
	return fmt.Sprintf("epoch %d", p.Epoch+1)
}
