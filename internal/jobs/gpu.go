package jobs

import (
	"context"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// GPUs asks nvidia-smi for the cards that jobs can use. Without it there are none.
func GPUs(ctx context.Context) []room.GPU {
	ctx, cancel := context.WithTimeout(ctx, gpuQueryTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, "nvidia-smi", "--query-gpu=name,memory.total", "--format=csv,noheader,nounits")
	cmd.Env, cmd.WaitDelay = proc.Scrub(os.Environ(), nil), time.Second
	out, err := cmd.Output()
	if err != nil {
		return nil
	}
	gpus := parseGPUs(string(out))
	if visible, ok := os.LookupEnv("CUDA_VISIBLE_DEVICES"); ok {
		return visibleGPUs(gpus, visible)
	}
	return gpus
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

// visibleGPUs keeps all cards if the list names them by UUID.
func visibleGPUs(all []room.GPU, list string) (gpus []room.GPU) {
	entries := strings.Split(strings.ReplaceAll(list, " ", ""), ",")
	if strings.HasPrefix(entries[0], "GPU-") || strings.HasPrefix(entries[0], "MIG-") {
		return all
	}
	for i, gpu := range all {
		if slices.Contains(entries, strconv.Itoa(i)) {
			gpus = append(gpus, gpu)
		}
	}
	return gpus
}
