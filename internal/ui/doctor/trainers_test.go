package doctor

import (
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestACardThatPyTorchCannotUseIsReported(t *testing.T) {
	var checks []Check
	e := &examination{Options: Options{Report: func(c Check) { checks = append(checks, c) }}}
	e.cards(client.WorkerStatus{Worker: "desk"})
	e.cards(client.WorkerStatus{Worker: "gpu1", Status: room.Status{Cards: []room.Card{{}, {Problem: "PyTorch has no code"}}}})
	const want = "1 of 2 on worker gpu1: PyTorch has no code"
	if len(checks) != 1 || checks[0].Status != Warn || !strings.Contains(checks[0].Detail, want) {
		t.Errorf("got %+v, want one warning with the cause", checks)
	}
}
