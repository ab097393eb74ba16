package nn

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"io"

	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

//go:embed cards.py
var cardsScript string

// torchAnswer is what cards.py prints.
type torchAnswer struct {
	// Cards has the problem of each card that PyTorch sees, which is empty if it has none.
	Cards []string `json:"cards"`
	// None says why it sees no card.
	None string `json:"none"`
}

// askTorch returns false if there is no answer. It asks only sleap-nn's own Python:
// one that is named beside a wrapper may have another PyTorch, or lack the wrapper's libraries.
func askTorch(ctx context.Context, program string, env []string) (answer torchAnswer, ok bool) {
	python := pythonOf(program)
	if python == "" {
		return answer, false
	}
	ctx, cancel := context.WithTimeout(ctx, versionTimeout)
	defer cancel()
	var out tail
	cmd := proc.Command{Path: python, Argv: []string{python, "-c", cardsScript}, Env: env, Stdout: &out, Stderr: io.Discard}
	_, _ = proc.Run(ctx, cmd) // Only the output counts.
	_, line, _ := bytes.Cut(out.data, []byte("\nsleap-rtc cards:"))
	err := json.NewDecoder(bytes.NewReader(line)).Decode(&answer)
	return answer, err == nil
}

// cardProblems says, by UUID, why sleap-nn cannot use a card. Where PyTorch does not say, nvidia-smi is believed.
func cardProblems(ctx context.Context, program string, env []string, cards []gpu.Card) map[string]string {
	// A process sees only one MIG instance, so one answers for all of its kind.
	const whole = ""
	kinds := map[string][]string{}
	for _, card := range cards {
		kind := whole
		if card.IsSlice() {
			kind = card.Name
		}
		kinds[kind] = append(kinds[kind], card.UUID)
	}
	problems := map[string]string{}
	for kind, uuids := range kinds {
		shown := uuids
		if kind != whole {
			shown = uuids[:1]
		}
		answer, ok := askTorch(ctx, program, gpu.WithCards(env, shown))
		// With only some of the cards, there is no telling which ones it means.
		if !ok || (answer.None == "" && len(answer.Cards) != len(shown)) {
			continue
		}
		for i, uuid := range uuids {
			problem := answer.None
			if problem == "" {
				problem = answer.Cards[i%len(shown)]
			}
			if problem != "" {
				problems[uuid] = safetext.Clip(safetext.Line(problem), maxCardProblem)
			}
		}
	}
	return problems
}

// UnlistedCards counts the cards that PyTorch sees on a machine where nvidia-smi lists none, such as AMD's.
func (f *Finder) UnlistedCards(ctx context.Context) int {
	in := f.Find(ctx)
	f.asking.Lock()
	defer f.asking.Unlock()
	if f.unlisted == 0 && in.Problem == "" {
		answer, _ := askTorch(ctx, in.Program, f.Env) // No answer has no cards.
		f.unlisted = len(answer.Cards)
	}
	return f.unlisted
}

// Devices returns what the plan asks to compute on. Of several configs, the one that asks for most counts.
func (p *Plan) Devices() (most sleap.Devices) {
	if p.Train == nil {
		return sleap.DevicesNamed(p.Track.Device)
	}
	for _, config := range p.Train.Configs {
		parsed, _ := sleap.ParseConfig([]byte(config.Content)) // One that cannot be read asks for nothing of its own.
		d := parsed.Devices(p.Train, p.GPUs)
		d.Insists = d.Insists || most.Insists
		if cmp.Or(d.Count-most.Count, len(d.Numbers)-len(most.Numbers)) > 0 {
			most = d
		}
		most.Insists = d.Insists
	}
	return most
}
