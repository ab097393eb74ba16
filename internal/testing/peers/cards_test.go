//go:build linux

package peers

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// nvidia-smi is the stand-in, so the real PyTorch cannot use the cards that it lists.
func TestCardsThatPyTorchCannotUse(t *testing.T) {
	Wanted(t)
	laptop, node, _ := site(t, false)
	imitateCards(t, node)
	node.Worker(t)

	status := laptop.Client(t, "status").Stdout.String()
	t.Log(status)
	if strings.Count(status, "sleap-nn cannot use it: PyTorch 2.") != 2 {
		t.Error("want PyTorch's word on both cards")
	}
	if described := laptop.Client(t, "--json").Stdout.String(); strings.Contains(described, "A40") {
		t.Errorf("the cards are advertised: %s", described)
	}
	train := []string{testenv.Binary(t), "train", "--config", "centroid.yaml", "--max-epochs", "1"}
	refused := laptop.Start(t, append(train, "--device", "cuda")...)
	if Wait(t, refused) != 1 || !strings.Contains(refused.Stderr.String(), "cannot use the worker's A40") {
		t.Errorf("want a refusal, and got\n%s", refused.Stderr.String())
	}
	if said := laptop.Run(t, append(train, "--device", "auto")...).Stderr.String(); !strings.Contains(said, "runs on the CPU") {
		t.Errorf("want a warning, and got\n%s", said)
	}
}

// Behind a wrapper PyTorch is not asked, so the job gets an imitated card, and sleap-nn falls back to the CPU.
func TestSleapNNTakesTheSettingsOfAGivenCard(t *testing.T) {
	Wanted(t)
	laptop, node, _ := site(t, false)
	wrapper := filepath.Join(imitateCards(t, node), "wrapper")
	must(t, os.WriteFile(wrapper, []byte("#!/bin/sh\necho \"sees $CUDA_VISIBLE_DEVICES\"\nexec sleap-nn \"$@\"\n"), 0o755))
	node.Worker(t, "--sleap-nn", wrapper)
	said := laptop.Client(t, "train", "--config", "centroid.yaml", "--max-epochs", "1", "--run-name", "pinned", "--",
		"trainer_config.trainer_accelerator=auto", "trainer_config.trainer_device_indices=[1]").Stdout.String()
	config := node.read(t, "models/pinned/training_config.yaml")
	if !strings.Contains(said, "sees GPU-ca4d0001") || !strings.Contains(config, "trainer_device_indices: null") {
		t.Errorf("want card 1 as the trainer's only one, and got\n%s\n%s", lastLines(said), config)
	}
}

// imitateCards gives the node two, and returns the folder of their nvidia-smi.
func imitateCards(t *testing.T, node *Machine) string {
	bin := t.TempDir()
	must(t, os.Symlink(testenv.Build(t, "testdata/nvidia-smi"), filepath.Join(bin, "nvidia-smi")))
	node.Env = append(node.Env, "PATH="+SleapNN(t)+":"+bin+":"+os.Getenv("PATH"), "STAND_IN_GPUS=A40:46068,A40:46068")
	return bin
}
