package jobs

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// GPUs asks nvidia-smi for the cards that jobs can use. Without it there are none.
func GPUs(ctx context.Context) []room.GPU {
	gpus := parseGPUs(nvidiaSMI(ctx, "--query-gpu=name,memory.total", "--format=csv,noheader,nounits"))
	visible, ok := os.LookupEnv("CUDA_VISIBLE_DEVICES")
	if !ok {
		return gpus
	}
	named := map[string]room.GPU{}
	for i, gpu := range gpus {
		named[strconv.Itoa(i)] = gpu
	}
	if strings.Contains(visible, "GPU-") || strings.Contains(visible, "MIG-") {
		addUUIDs(named, nvidiaSMI(ctx, "-L"))
	}
	return visibleGPUs(named, visible)
}

func nvidiaSMI(ctx context.Context, args ...string) string {
	ctx, cancel := context.WithTimeout(ctx, gpuQueryTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, "nvidia-smi", args...)
	cmd.Env, cmd.WaitDelay = proc.Scrub(os.Environ(), nil), time.Second
	out, err := cmd.Output()
	if err != nil {
		return ""
	}
	return string(out)
}

// parseGPUs reads lines such as "NVIDIA A40, 46068". A card that shares the
// machine's memory has "[N/A]" for its own.
func parseGPUs(table string) (gpus []room.GPU) {
	for line := range strings.Lines(table) {
		comma := strings.LastIndexByte(line, ',')
		if comma < 0 || len(gpus) == maxGPUs {
			continue
		}
		memory, _ := strconv.ParseUint(strings.TrimSuffix(strings.TrimSpace(line[comma+1:]), " MiB"), 10, 31)
		gpus = append(gpus, room.GPU{Name: safetext.Clip(strings.TrimSpace(line[:comma]), maxSummary), MemoryMB: int(memory)})
	}
	return gpus
}

var (
	cardLine = regexp.MustCompile(`^GPU (\d+):.*\(UUID: (GPU-[^)]+)\)`)
	// sliceLine is a MIG instance of the card above it. Its profile, such as 1g.5gb, has its memory.
	sliceLine = regexp.MustCompile(`^\s+MIG (\S*?(\d{1,4})gb\S*)\s.*\(UUID: (MIG-[^)]+)\)`)
)

// addUUIDs reads the list of `nvidia-smi -L` into a map that has the cards by their numbers.
func addUUIDs(named map[string]room.GPU, list string) {
	var card room.GPU
	for line := range strings.Lines(list) {
		if match := cardLine.FindStringSubmatch(line); match != nil {
			card = named[match[1]]
			named[match[2]] = card
		} else if match := sliceLine.FindStringSubmatch(line); match != nil {
			gigabytes, _ := strconv.Atoi(match[2])
			named[match[3]] = room.GPU{Name: card.Name + " MIG " + match[1], MemoryMB: gigabytes << 10}
		}
	}
}

// visibleGPUs reads the list as CUDA does: a UUID may be cut short, and the first entry that names no card ends it.
func visibleGPUs(named map[string]room.GPU, list string) (gpus []room.GPU) {
	for entry := range strings.SplitSeq(strings.ReplaceAll(list, " ", ""), ",") {
		var matches []room.GPU
		for name, gpu := range named {
			if name == entry || (strings.Contains(entry, "-") && strings.HasPrefix(name, entry)) {
				matches = append(matches, gpu)
			}
		}
		if len(matches) != 1 || len(gpus) == maxGPUs {
			break
		}
		gpus = append(gpus, matches[0])
	}
	return gpus
}
