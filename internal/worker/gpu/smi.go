// Package gpu finds a machine's NVIDIA cards with nvidia-smi, and decides which of them a job gets.
package gpu

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

const visibleVariable = "CUDA_VISIBLE_DEVICES"

// Card is a GPU, or one MIG instance of it.
type Card struct {
	room.GPU
	UUID string
}

// IsSlice reports whether the card is a MIG instance. A process can use only one of those.
func (c Card) IsSlice() bool { return strings.HasPrefix(c.UUID, "MIG-") }

// WithCards returns env for a process that sees just these cards. They are
// named by UUID, as CUDA may number them in another order than nvidia-smi.
func WithCards(env, uuids []string) []string {
	return append(proc.Without(env, visibleVariable+"="), visibleVariable+"="+strings.Join(uuids, ","))
}

// board is a physical GPU.
type board struct {
	Card
	index string
	// divided says that it is in MIG mode, where only its slices can be used.
	divided bool
	slices  []Card
}

func (b board) cards() []Card {
	if b.divided {
		return b.slices
	}
	return []Card{b.Card}
}

// Find returns the cards that this process may use. Without nvidia-smi there are none.
func Find(ctx context.Context) []Card {
	const query = "--query-gpu=uuid,memory.total"
	list := smi(ctx, findTimeout, "-L")
	table := smi(ctx, findTimeout, query+",mig.mode.current", plainCSV)
	// A driver from before MIG refuses the field.
	if list != "" && !strings.Contains(table, "GPU-") {
		table = smi(ctx, findTimeout, query, plainCSV)
	}
	boards := parseBoards(list, table)
	var cards []Card
	if names, ok := os.LookupEnv(visibleVariable); ok {
		cards = visible(boards, names)
	} else {
		for _, b := range boards {
			cards = append(cards, b.cards()...)
		}
	}
	return cards[:min(len(cards), maxCards)]
}

// InUse returns the UUIDs of the boards on which any process computes. It cannot tell MIG instances apart.
func InUse(ctx context.Context) map[string]bool {
	used := map[string]bool{}
	for line := range strings.Lines(smi(ctx, useTimeout, "--query-compute-apps=gpu_uuid", plainCSV)) {
		used[strings.TrimSpace(line)] = true
	}
	return used
}

const plainCSV = "--format=csv,noheader,nounits"

func smi(ctx context.Context, timeout time.Duration, args ...string) string {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, "nvidia-smi", args...)
	cmd.Env = proc.Scrub(os.Environ(), nil)
	cmd.WaitDelay = time.Second
	// It fails when one card has fallen off the bus, and still lists the others.
	out, _ := cmd.Output()
	return string(out)
}

var (
	boardLine = regexp.MustCompile(`^GPU (\d+): (.*) \(UUID: (GPU-[\w-]{1,64})\)`)
	// sliceLine is a MIG instance of the board above it. Its profile, such as 1g.5gb, has its memory.
	sliceLine = regexp.MustCompile(`^\s+MIG (\S*?(\d{1,4})gb\S*)\s.*\(UUID: (MIG-[\w/-]{1,64})\)`)
)

// parseBoards joins the list of `nvidia-smi -L` with lines such as "GPU-5a01, 46068, Disabled".
func parseBoards(list, table string) (boards []board) {
	rows := map[string][]string{}
	for line := range strings.Lines(table) {
		fields := strings.Split(strings.TrimSpace(line), ", ")
		rows[fields[0]] = fields
	}
	for line := range strings.Lines(list) {
		if match := boardLine.FindStringSubmatch(line); match != nil {
			b := board{index: match[1], Card: newCard(match[2], match[3], 0)}
			if row := rows[b.UUID]; len(row) > 1 {
				// A card that shares the machine's memory has "[N/A]" for its own.
				memory, _ := strconv.ParseUint(row[1], 10, 31)
				b.MemoryMB = int(memory)
				b.divided = slices.Contains(row, "Enabled")
			}
			boards = append(boards, b)
		} else if match := sliceLine.FindStringSubmatch(line); match != nil && len(boards) > 0 {
			b := &boards[len(boards)-1]
			gigabytes, _ := strconv.Atoi(match[2])
			b.divided = true
			b.slices = append(b.slices, newCard(b.Name+" MIG "+match[1], match[3], gigabytes<<10))
		}
	}
	return boards
}

func newCard(name, uuid string, memoryMB int) Card {
	return Card{GPU: room.GPU{Name: safetext.Clip(name, maxName), MemoryMB: memoryMB}, UUID: uuid}
}

// visible reads the list as CUDA does: a UUID may be cut short, and the first entry that names no card ends it.
// A number is nvidia-smi's, and a divided board stands for all of its slices.
func visible(boards []board, list string) (cards []Card) {
	for entry := range strings.SplitSeq(strings.ReplaceAll(list, " ", ""), ",") {
		names := func(c Card) bool { return strings.Contains(entry, "-") && strings.HasPrefix(c.UUID, entry) }
		var matches [][]Card
		for _, b := range boards {
			if b.index == entry || names(b.Card) {
				matches = append(matches, b.cards())
			}
			for _, slice := range b.slices {
				if names(slice) {
					matches = append(matches, []Card{slice})
				}
			}
		}
		if len(matches) != 1 {
			break
		}
		for _, card := range matches[0] {
			if !slices.Contains(cards, card) {
				cards = append(cards, card)
			}
		}
	}
	return cards
}
