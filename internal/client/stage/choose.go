package stage

import (
	"context"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// Steer has the options lead to the worker that suits a training or a tracking
// best, whose videos are data as for [Stager.Expand]. The stager needs no client.
func (s *Stager) Steer(opts *client.Options, spec room.JobSpec, data []string) {
	opts.PreferFree = true
	opts.PreferSleapNN = true
	opts.Needs = needsOf(spec)
	opts.Affinity = func(ctx context.Context, candidate *client.Client) client.Affinity {
		silent := Stager{Client: candidate, Mappings: s.Mappings, Memory: s.Memory}
		return silent.Affinity(ctx, spec, data)
	}
}

// needsOf knows only the configs that are on this machine. Any other is taken to want one card.
func needsOf(spec room.JobSpec) client.Needs {
	needs := client.NeedsOf(spec.Slurm)
	asked := needs.GPUs
	var wanted []sleap.Devices
	var device string
	if spec.Train != nil {
		device = spec.Train.Device
		for _, config := range spec.Train.Configs {
			wanted = append(wanted, peekAtConfig(config.Path).Devices(spec.Train, asked))
		}
	} else {
		device = sleap.DeviceOf(*spec.Track)
		wanted = append(wanted, sleap.DevicesNamed(device))
	}
	needs.GPUs = 0
	// A worker lists only NVIDIA's cards.
	if device == "mps" || device == "xpu" {
		return needs
	}
	insists := asked > 0
	for _, d := range wanted {
		needs.GPUs = max(needs.GPUs, d.Count)
		if d.Numbers != nil {
			needs.GPUs = max(needs.GPUs, slices.Max(d.Numbers)+1)
		}
		insists = insists || d.Insists
	}
	needs.Optional = !insists && needs.GPUs == 1
	return needs
}
