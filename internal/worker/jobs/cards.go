package jobs

import (
	"cmp"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

// sharesPerCard is how many jobs may have one card. Without a number for that, --max-jobs runs as many as it says.
func (cfg Config) sharesPerCard() int {
	cards := max(len(cfg.Cards), 1)
	return cmp.Or(cfg.JobsPerGPU, (cfg.MaxJobs+cards-1)/cards, 1)
}

// anyCard is the wish of a training or tracking that says nothing of devices.
var anyCard = gpu.Wish{Count: 1, Trainer: true, Optional: true}

// wishOf says what a job, or each video of a batch, asks of this machine's cards.
func (q *Queue) wishOf(p *runner.Plan) gpu.Wish {
	spec := cmp.Or(p.Spec, &room.JobSpec{})
	asked := gpusAskedBy(spec)
	var devices sleap.Devices
	switch {
	case p.Sleap != nil:
		devices = p.Sleap.Devices()
	case spec.Kind == room.JobBatch && spec.Track != nil:
		devices = sleap.DevicesNamed(deviceOf(spec))
	default:
		return gpu.Wish{Count: asked}
	}
	return gpu.Wish{
		Count:   devices.Count,
		Numbers: devices.Numbers,
		Trainer: true,
		// Where nvidia-smi lists no card, PyTorch may yet have one of another make.
		Optional:  asked == 0 && (!devices.Insists || len(q.cfg.Cards) == 0),
		LikesWarm: spec.Kind == room.JobBatch,
	}
}

// recallWish reads the wish of a job that an earlier worker took.
func (j *job) recallWish() {
	if p, err := runner.ReadPlan(j.dir); err == nil {
		j.wish = j.queue.wishOf(p)
	} else if j.usesSleap() {
		j.wish = anyCard
	}
}

func gpusAskedBy(spec *room.JobSpec) int {
	if spec.Slurm == nil || spec.Slurm.GPUs == nil {
		return 0
	}
	return max(*spec.Slurm.GPUs, 0)
}

func deviceOf(spec *room.JobSpec) string {
	switch spec.Kind {
	case room.JobTrain:
		return cmp.Or(spec.Train, &room.TrainSpec{}).Device
	case room.JobTrack, room.JobBatch:
		return sleap.DeviceOf(*cmp.Or(spec.Track, &room.TrackSpec{}))
	case room.JobRun:
	}
	return ""
}

// contradictions refuses a training that names one card and asks for several.
func contradictions(spec *room.JobSpec) []room.Fault {
	device, asked := deviceOf(spec), gpusAskedBy(spec)
	if spec.Kind != room.JobTrain || asked < 2 || sleap.DevicesNamed(device).Numbers == nil {
		return nil
	}
	message := fmt.Sprintf("%s is one card, and --gpus asks for %d; leave one of them out", device, asked)
	return []room.Fault{{Field: "device", Code: room.CodeBadRequest, Message: message}}
}

// giveWay has a job's --device yield to a retry's --gpus, and the other way round, as a retry cannot leave an option out.
func (q *Queue) giveWay(spec *room.JobSpec, retry *room.RetryRequest) {
	if q.cluster != nil {
		return
	}
	device, newDevice := retry.Options["device"]
	named := sleap.DevicesNamed(device)
	gpus := gpusAskedBy(&room.JobSpec{Slurm: retry.Slurm})
	switch {
	case newDevice && gpus == 0 && (named.Count == 0 || named.Numbers != nil):
		spec.Slurm = nil
	case !newDevice && gpus > 1 && sleap.DevicesNamed(deviceOf(spec)).Numbers != nil:
		options := map[string]string{"device": "cuda"}
		maps.Copy(options, retry.Options)
		retry.Options = options
	}
}

// checkCards refuses what this machine's cards can never do.
func (q *Queue) checkCards(p *runner.Plan) []room.Fault {
	spec := p.Spec
	refuse := func(field, format string, args ...any) []room.Fault {
		return []room.Fault{{Field: field, Code: room.CodeUnsupported, Message: fmt.Sprintf(format, args...)}}
	}
	device, asked := deviceOf(spec), gpusAskedBy(spec)
	named := sleap.DevicesNamed(device)
	field := "configs"
	switch {
	case spec.Slurm != nil && spec.Slurm.GPUs != nil:
		field = "slurm.gpus"
		// On the CPU it is a number of processes.
		processes := named.Count == 0 && spec.Kind == room.JobTrain
		switch {
		case asked == 0:
			return refuse(field, "this worker does not use Slurm; ask for 1 GPU or more, or leave out --gpus")
		case processes && asked > runtime.NumCPU():
			return refuse(field, "with --device cpu it counts processes, and this worker has %d cores, not %d", runtime.NumCPU(), asked)
		case !processes && named.Count == 0:
			return refuse(field, "--device cpu uses no GPU; leave one of them out")
		case asked > 1 && (spec.Kind == room.JobTrack || spec.Kind == room.JobBatch):
			return refuse(field, "a video is tracked on one GPU, and a batch uses all of them; leave out --gpus")
		}
	case named.Insists && len(q.cfg.Cards) == 0:
		if seen := q.trainer.UnlistedCards(q.ctx); seen <= slices.Max(append(named.Numbers, 0)) {
			return refuse("device", "this worker has no %s; leave out --device to use what it has", device)
		}
	case named.Insists:
		field = "device"
	}
	wish := q.wishOf(p)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.learnCardsLocked()
	if refusal := q.cards.Refusal(wish); refusal != "" {
		return refuse(field, "%s", refusal)
	}
	return nil
}

// learnCardsLocked takes PyTorch's latest word on the cards.
func (q *Queue) learnCardsLocked() {
	in := q.trainer.Known()
	q.cards.SetProblems(in.CardProblems)
	q.cardsKnown = in.Asked || len(q.cfg.Cards) == 0
}

// warnOfCPULocked warns a job that would have had a card, if PyTorch could use one.
func (q *Queue) warnOfCPULocked(job *room.Job, wish gpu.Wish) {
	if why := q.cards.Unusable(); why != "" && wish.Trainer && wish.Count > 0 {
		job.Warnings = append(job.Warnings, "this job runs on the CPU, which is far slower. "+why)
	}
}

// GPUs lists the cards that sleap-nn can use, as far as is known.
func (q *Queue) GPUs() (usable []room.GPU) {
	problems := q.trainer.Known().CardProblems
	for _, card := range q.cfg.Cards {
		if problems[card.UUID] == "" {
			usable = append(usable, card.GPU)
		}
	}
	return usable
}

// cardWatch spaces the questions to nvidia-smi.
type cardWatch struct {
	mu    sync.Mutex
	asked time.Time
}

// lookAtCards finds out which cards other programs use, unless that was asked less than maxAge ago.
func (q *Queue) lookAtCards(maxAge time.Duration) {
	if len(q.cfg.Cards) == 0 {
		return
	}
	wanted := time.Now()
	q.cardWatch.mu.Lock()
	defer q.cardWatch.mu.Unlock()
	if wanted.Sub(q.cardWatch.asked) < maxAge {
		return
	}
	q.cardWatch.asked = time.Now()
	used := gpu.InUse(q.ctx)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.cards.NoteUse(used, q.cardWatch.asked)
}

// watchCards keeps the choice of a card well informed while jobs wait, until the queue closes.
func (q *Queue) watchCards() {
	q.trainer.Find(q.ctx)
	for q.ctx.Err() == nil {
		q.mu.Lock()
		waiting := len(q.waiting) > 0
		q.mu.Unlock()
		if waiting {
			q.lookAtCards(cardsStale)
		}
		q.mu.Lock()
		q.startWaiting()
		q.mu.Unlock()
		select {
		case <-q.ctx.Done():
		case <-time.After(lookAtCardsEvery):
		}
	}
}

// giveCardsLocked records a job's cards before its runner starts, so that the next worker knows them.
func (q *Queue) giveCardsLocked(j *job, numbers []int) {
	rec := j.record()
	cardless := len(numbers) == 0 && len(q.cfg.Cards) > 0 && j.usesSleap()
	if len(numbers) == 0 && len(rec.Cards) == 0 && rec.Cardless == cardless {
		return
	}
	j.cards = numbers
	q.cards.Take(numbers)
	j.updateQuietly(func(rec *record) {
		rec.Cards = q.cards.UUIDs(numbers)
		rec.Cardless = cardless
		rec.Job.GPUs = numbers
	})
}

// recallCardsLocked takes the cards of a job that went on without a worker.
func (q *Queue) recallCardsLocked(j *job) {
	rec := j.record()
	j.cards = q.cards.Numbers(rec.Cards)
	// An earlier release gave sleap-nn every card.
	if len(rec.Cards) == 0 && !rec.Cardless && j.usesSleap() && j.owner().wish.Count > 0 {
		j.cards = q.cards.All()
	}
	q.cards.Take(j.cards)
}

func (q *Queue) releaseCardsLocked(j *job) {
	var warmFor time.Duration
	if j.runnerUse.Load() == runnerKept {
		warmFor = keptRunnerPatience + dismissalTakes
	}
	q.cards.Release(j.cards, warmFor)
	j.cards = nil
}

// dismissKeptLocked ends the runners that wait. After that, a process on their cards is somebody else's.
func (q *Queue) dismissKeptLocked() {
	q.tasks.Go(q.kept.dismissAll)
	q.cards.Cool(dismissalTakes)
}

// envOf returns the environment of a job's runner. A program that asked for no card sees what the worker does.
func (q *Queue) envOf(j *job) []string {
	uuids := j.record().Cards
	if len(q.cfg.Cards) == 0 || (len(uuids) == 0 && !j.usesSleap()) {
		return q.env
	}
	return runner.WithCardCount(gpu.WithCards(q.env, uuids), len(uuids))
}
