package sleap

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Devices is what a run of sleap-nn asks to compute on.
type Devices struct {
	// Count is 0 for the CPU. Numbers, if set, names the cards.
	Count   int
	Numbers []int
	// Insists says that a GPU was asked for, so the CPU will not do.
	Insists bool
}

// DevicesNamed reads the option --device.
func DevicesNamed(device string) Devices {
	accelerator, card, _ := strings.Cut(device, ":")
	if accelerator == "cpu" {
		return Devices{}
	}
	return Devices{Count: 1, Numbers: cardNumbers(card), Insists: accelerator == "cuda" || accelerator == "gpu"}
}

// DeviceOf returns a tracking's --device, also where it follows --.
func DeviceOf(spec room.TrackSpec) string {
	new(Faults).flags(room.JobSpec{Kind: room.JobTrack, Track: &spec}) // The job's check reports the faults.
	return spec.Device
}

// Devices returns what a training asks for. Its --device and its number of GPUs, which may be 0, go before the config.
func (c Config) Devices(spec *room.TrainSpec, gpus int) Devices {
	d := DevicesNamed(spec.Device)
	switch {
	case d.Count == 0 || d.Numbers != nil:
		return d
	case gpus > 0:
		return Devices{Count: gpus, Insists: true}
	case spec.Device == "":
		d = DevicesNamed(c.setting(spec, keyAccelerator))
		if d.Count == 0 {
			return d
		}
	}
	indices, passed := override(spec, keyIndices)
	if !passed {
		indices = strings.Join(c.values(keyIndices), ",")
	}
	d.Numbers = cardNumbers(indices)
	count, _ := strconv.ParseUint(c.setting(spec, keyDevices), 10, 16) // "auto" gets one card.
	d.Count = max(int(count), 1)
	if d.Numbers != nil {
		d.Count = len(d.Numbers)
	}
	return d
}

var cardNumber = regexp.MustCompile(`\d{1,4}`)

// cardNumbers returns the numbers in a text, each once.
func cardNumbers(text string) (numbers []int) {
	for _, digits := range cardNumber.FindAllString(text, maxCardNumbers) {
		if n, _ := strconv.Atoi(digits); !slices.Contains(numbers, n) {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

// maxCardNumbers is more than any worker has.
const maxCardNumbers = 256

// cardOverrides has a run use the cards that the worker gave its job, which it sees as cuda:0 and up.
func cardOverrides(spec *room.TrainSpec, run Run) (overrides []string) {
	count := min(run.Config.Devices(spec, run.GPUs).Count, run.Cards)
	if count == 0 {
		return nil
	}
	if spec.Device == "" && run.Config.setting(spec, keyAccelerator) == "cpu" {
		overrides = append(overrides, "++"+keyAccelerator+"=cuda")
	}
	// Left to choose among more cards than it needs, sleap-nn finds none, as it cannot read UUIDs.
	indices := "null"
	if count < run.Cards {
		var first []string
		for n := range count {
			first = append(first, strconv.Itoa(n))
		}
		indices = "[" + strings.Join(first, ",") + "]"
	}
	return append(overrides, "++"+keyDevices+"="+strconv.Itoa(count), "++"+keyIndices+"="+indices)
}
