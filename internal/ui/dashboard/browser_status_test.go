package dashboard

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestBrowserShowsCardsQueueAndDisk(t *testing.T) {
	t.Parallel()
	testenv.Long(t)
	smi := filepath.Dir(testenv.Build(t, "testdata/nvidia-smi"))
	m := inLab(t, "PATH="+smi+string(os.PathListSeparator)+os.Getenv("PATH"),
		"STAND_IN_GPUS=NVIDIA A40:46068,NVIDIA A40:46068,<b>T4</b>:15360", "STAND_IN_GPU_USE=use")
	m.write("use", "2")
	m.write("labels.slp", "\x00labels")
	m.write("slow.yaml", trainingConfig+"stand_in: {batch_ms: 100}\n")
	p := m.worker("--sleap-nn", testenv.Build(t, "testdata/sleap-nn"), "--name", "gpu1", "--listen", "127.0.0.1:0")
	m.env = append(m.env, "SLEAP_ROOM_TOKEN="+p.Await(t, `(?m)^token: (\S+)\n`))
	train := []string{"train", "--detach", "--config", "slow.yaml", "--labels", "labels.slp", "--max-epochs", "2000"}
	running := m.run(train...)
	m.run(append(train, "--gpus", "3")...)
	m.run(train...)

	b := openTab(t, p.Await(t, `(?m)^share URL: (\S+)\n`))
	b.connected()
	b.open("#/room")
	b.see(".worker-status tr", "0 · NVIDIA A40 · 45 GBtrain centroid on labels.slp")
	b.see(".worker-status tr", "1 · NVIDIA A40 · 45 GBFree")
	b.see(".worker-status tr", "2 · <b>T4</b> · 15 GBUsed by another program")
	b.see(".worker-status tr", "Waiting for 3 GPUs")
	b.see(".worker-status tr", "a job ahead of it needs what is free")
	b.see(".worker-status tr", "B of ")
	b.see(".worker-status td", " min")
	b.shoot("status")
	b.click(".worker-status a")
	b.await(`location.hash.includes(%s)`, running)

	must(t, os.MkdirAll(filepath.Join(m.dir, "raw", "day1"), 0o700))
	m.write("raw/day1/a.mp4", strings.Repeat("x", 300))
	m.write("raw/b.mp4", strings.Repeat("x", 21))
	b.open("#/files")
	b.see(".entry .size", "321 B")
	b.see(".files .free", "B free")
	b.shoot("folder-sizes")
}
