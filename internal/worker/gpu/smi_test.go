package gpu

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func imitate(t *testing.T, cards string) {
	t.Setenv("PATH", filepath.Dir(testenv.Build(t, "testdata/nvidia-smi")))
	t.Setenv("STAND_IN_GPUS", cards)
	t.Setenv(visibleVariable, "")
	if err := os.Unsetenv(visibleVariable); err != nil {
		t.Fatal(err)
	}
}

func found(t *testing.T) (gpus []room.GPU) {
	for _, card := range Find(t.Context()) {
		gpus = append(gpus, card.GPU)
	}
	return gpus
}

func TestCardsAreFoundAsCUDASeesThem(t *testing.T) {
	imitate(t, "NVIDIA A40:46068,lost,NVIDIA GB10:,A100:40960:3g.20gb:1c.2g.10gb,H100:81559:")
	all := []room.GPU{
		{Name: "NVIDIA A40", MemoryMB: 46068},
		{Name: "NVIDIA GB10"},
		{Name: "A100 MIG 3g.20gb", MemoryMB: 20480},
		{Name: "A100 MIG 1c.2g.10gb", MemoryMB: 10240},
	}
	if got := found(t); !slices.Equal(got, all) {
		t.Errorf("got %v, want %v", got, all)
	}
	for list, want := range map[string][]room.GPU{
		"":               nil,
		"2, 0":           {all[1], all[0]},
		"0,2,-1,3":       all[:2],
		"0,0":            all[:1],
		"3":              all[2:],
		"4":              nil,
		"GPU-ca4d0002":   all[1:2],
		"GPU-ca4d":       nil,
		"MIG-00030001,0": {all[3], all[0]},
	} {
		t.Setenv(visibleVariable, list)
		if got := found(t); !slices.Equal(got, want) {
			t.Errorf("with %q visible: got %v, want %v", list, got, want)
		}
	}
}

func TestAnOldDriverAndTooManyCards(t *testing.T) {
	imitate(t, strings.Repeat("Tesla K80:11441,", maxCards+1))
	t.Setenv("STAND_IN_DRIVER", "old")
	if got := found(t); len(got) != maxCards || got[0].MemoryMB != 11441 {
		t.Errorf("got %v, want %d cards with their memory", got, maxCards)
	}
	t.Setenv("STAND_IN_GPUS", "")
	if got := found(t); got != nil {
		t.Errorf("got %v, want no card", got)
	}
}

func FuzzGPUTable(f *testing.F) {
	const list = "GPU 0: A (UUID: GPU-1)\r\n  MIG 1g.5gb Device 0: (UUID: MIG-GPU-1/7/0)\nGPU 1: B (UUID: GPU-2)"
	f.Add(list, "GPU-1, 9, Enabled\r\nGPU-2, -1\n,\n", "1,MIG-")
	f.Fuzz(func(t *testing.T, list, table, names string) {
		for _, card := range visible(parseBoards(list, table), names) {
			if card.MemoryMB < 0 || card.UUID == "" || strings.ContainsAny(card.UUID, ",\x00\n") {
				t.Errorf("got %+v, want a card that can be named in the environment", card)
			}
		}
	})
}
