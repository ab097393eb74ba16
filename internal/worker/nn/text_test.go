package nn

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

func TestTimeLeftCountsOnlyThisRunsEpochs(t *testing.T) {
	p, start := pace{epochs: 10}, time.Now()
	for _, c := range []struct {
		event           string
		epoch, at, left int
		passed          bool
	}{
		{sleap.TrainBegin, 0, 0, -1, true}, {sleap.BatchEnd, 5, 1, -1, true}, {sleap.BatchEnd, 5, 1, -1, false},
		{room.EpochEnd, 5, 60, 240, true}, {sleap.BatchEnd, 6, 80, 220, true}, {sleap.TrainEnd, 0, 90, -1, true},
	} {
		got, passed := p.note(room.Progress{Event: c.event, Epoch: c.epoch}, start.Add(time.Duration(c.at)*time.Second))
		left := -1
		if got.SecondsLeft != nil {
			left = int(*got.SecondsLeft)
		}
		if passed != c.passed || left != c.left {
			t.Errorf("%+v: passed %t, %d s left", c, passed, left)
		}
	}
}

func FuzzProgress(f *testing.F) {
	f.Add([]byte(`{"what":"NaN \" Infinity","event":"epoch_end","logs":{"loss":NaN,"val/loss":-Infinity,"train/loss":1},"epoch":0}`))
	f.Add([]byte(`{"n_processed":40,"n_total":null,"rate":35.2,"eta":NaN}`))
	f.Add([]byte(`{"error":true,"type":"OSError","message":"x"}`))
	f.Fuzz(func(t *testing.T, message []byte) {
		event, _ := sleap.ParseEvent(message)
		event, _ = (&pace{epochs: 3}).note(event, time.Now())
		frames, _, _ := sleap.ParseGUILine(message)
		if _, err := json.Marshal([]room.Progress{event, frames}); err != nil || event.Epoch < 0 || len(event.Raw) > sleap.MaxRaw {
			t.Errorf("%+v: %v", event, err)
		}
	})
}

func FuzzOutputFiltersIgnoreHowWritesAreSplit(f *testing.F) {
	f.Add("key: secretkey\n{\"n_processed\":1}\nx{\"n_processed\":2}\n{not json\nsecre", 8)
	f.Fuzz(func(t *testing.T, text string, cut int) {
		filter := func(parts ...string) string {
			var out bytes.Buffer
			gui := &guiLines{other: &out, report: func(room.Progress) { out.WriteString("<progress>") }}
			r := &redactor{keys: []string{"secretkey"}, to: gui}
			for _, part := range parts {
				_, _ = r.Write([]byte(part))
			}
			r.flush()
			gui.flush()
			return out.String()
		}
		cut = min(max(cut, 0), len(text))
		if whole, split := filter(text), filter(text[:cut], text[cut:]); whole != split || strings.Contains(split, "secretkey") {
			t.Errorf("%q whole, %q split", whole, split)
		}
	})
}
