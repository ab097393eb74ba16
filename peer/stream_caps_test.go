package peer

import (
	"crypto/tls"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/datachannel"
	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/peer/internal/carrier"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// controlOf returns the client's end of a new connection's control channel.
func controlOf(t *testing.T) (*Conn, *caller) {
	t.Helper()
	near, _ := pair(t)
	control, err := near.opener.control()
	check(t, err)
	return near, control
}

func TestCarriersAreRationed(t *testing.T) {
	_, control := controlOf(t)
	start := time.Now()
	granted := 0
	for ; granted < 100; granted++ {
		if _, err := control.start(controlMessage{Type: controlCarrier})(patient(t)); err != nil {
			break
		}
	}
	if seconds := int(time.Since(start).Seconds()); granted < 8 || granted > 8+seconds {
		t.Errorf("%d carriers were granted in %d s", granted, seconds)
	}
}

func TestRelayedLanesAreCapped(t *testing.T) {
	_, control := controlOf(t)
	_, err := control.start(controlMessage{Type: controlCarrier})(patient(t))
	check(t, err)
	for lane := 1; lane <= 13; lane++ {
		_, err := control.start(controlMessage{Type: controlJoin, Ticket: signaling.NewTicket()})(patient(t))
		if granted := err == nil; granted != (lane <= 12) {
			t.Errorf("lane %d: %v", lane, err)
		}
	}
}

func TestDirectLanesAreCapped(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	near, control := controlOf(t)
	identity, err := carrier.NewIdentity()
	check(t, err)
	theirs, err := control.start(controlMessage{Type: controlCarrier, Certificate: identity.Hash()})(patient(t))
	check(t, err)
	config := func() (*tls.Config, error) { return identity.Pinned(theirs.Certificate), nil }
	lanes := &laneDialer{opener: near.opener, control: control, config: config}
	_, err = lanes.firstDirect(patient(t))
	check(t, err)
	// A handshake may still succeed while the worker stops listening.
	dialled := 1
	for ; dialled < 24; dialled++ {
		if _, err := lanes.direct(patient(t)); err != nil {
			break
		}
	}
	if dialled < 16 || dialled == 24 {
		t.Errorf("%d lanes were dialled", dialled)
	}
}

func TestUnreadControlMessagesEndTheConnection(t *testing.T) {
	near, control := controlOf(t)
	// The worker stops reading at the first of these, which is over the limit.
	for range 8 {
		_, err := control.raw.WriteDataChannel(make([]byte, maxMessage), true)
		check(t, err)
	}
	if err := control.send(controlMessage{Type: controlPing}); err == nil || near.ch.link.life.Err() == nil {
		t.Errorf("the connection goes on, with %v", err)
	}
}

// scriptedChannel is a data channel that delivers the given messages, and answers nothing.
type scriptedChannel struct {
	datachannel.ReadWriteCloser
	messages []string
}

func (c *scriptedChannel) WriteDataChannel(data []byte, _ bool) (int, error) { return len(data), nil }

func (c *scriptedChannel) ReadDataChannel(buf []byte) (int, bool, error) {
	if len(c.messages) == 0 {
		return 0, false, io.EOF
	}
	next := c.messages[0]
	if len(next) > len(buf) {
		return 0, false, io.ErrShortBuffer
	}
	c.messages = c.messages[1:]
	return copy(buf, next), true, nil
}

func TestAnOversizedControlMessageIsTheLastOneRead(t *testing.T) {
	ofSize := func(size int) string { return "{}" + strings.Repeat(" ", size-2) }
	c := control{raw: &scriptedChannel{messages: []string{ofSize(64 << 10), ofSize(64<<10 + 1), "{}"}}}
	handled := 0
	c.each(func(controlMessage) { handled++ })
	if handled != 1 {
		t.Errorf("%d messages were handled", handled)
	}
}

func TestSettingUpStreamsIsGivenUpAndTriedAgainLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := idleLink(t, "")
		l.signals = new(signaling.Client)
		unanswered := &caller{
			control: &control{link: l, dc: new(webrtc.DataChannel), raw: new(scriptedChannel)},
			waiting: map[uint64]chan controlMessage{},
		}
		o := newOpener(l, pathDirect)
		o.control = func() (*caller, error) { return unanswered, nil }
		start := time.Now()
		first := o.prepare()
		<-first.done
		if first.err == nil || time.Since(start) != 20*time.Second {
			t.Errorf("got %v after %v", first.err, time.Since(start))
		}
		time.Sleep(30 * time.Second)
		if o.prepare() != first {
			t.Error("it was tried again within 30 s")
		}
		time.Sleep(time.Millisecond)
		if o.prepare() == first {
			t.Error("it was not tried again")
		}
	})
}
