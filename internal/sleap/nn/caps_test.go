package nn

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-zeromq/zmq4"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAPackageOfTooManyFilesIsRefused(t *testing.T) {
	for files, want := range map[int]string{1000: "holds no config", 1001: "more than 1000 files"} {
		var packed bytes.Buffer
		archive := zip.NewWriter(&packed)
		for i := range files {
			if _, err := archive.CreateRaw(&zip.FileHeader{Name: strconv.Itoa(i)}); err != nil {
				t.Fatal(err)
			}
		}
		file := filepath.Join(t.TempDir(), "package.zip")
		if err := errors.Join(archive.Close(), os.WriteFile(file, packed.Bytes(), 0o600)); err != nil {
			t.Fatal(err)
		}
		if _, err := new(checker).openPackage(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%d files: %v", files, err)
		}
	}
}

func TestAPackedFileThatGrowsTooMuchIsRefused(t *testing.T) {
	for packed, unpacked := range map[uint64]uint64{1: 1<<30 + 1, 1 << 30: 100<<30 + 1} {
		entry := &zip.File{FileHeader: zip.FileHeader{CompressedSize64: packed, UncompressedSize64: unpacked}}
		if _, err := new(checker).extract("labels.slp", entry); err == nil || !strings.Contains(err.Error(), "100-fold") {
			t.Errorf("from %d to %d bytes: %v", packed, unpacked, err)
		}
	}
}

func TestBatchesAreReportedTwiceASecond(t *testing.T) {
	p, start := pace{epochs: 1}, time.Now()
	passed := map[string]int{}
	for at := time.Duration(0); at < 10*time.Second; at += 10 * time.Millisecond {
		if _, ok := p.note(room.Progress{Event: batchEnd}, start.Add(at)); ok {
			passed[batchEnd]++
		}
	}
	for epoch := range 5 {
		if _, ok := p.note(room.Progress{Event: room.EpochEnd, Epoch: epoch}, start.Add(10*time.Second)); ok {
			passed[room.EpochEnd]++
		}
	}
	if passed[batchEnd] != 20 || passed[room.EpochEnd] != 5 {
		t.Errorf("in 10 s, these were reported: %v", passed)
	}
}

func TestASilentZMQPeerIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		silent, _ := net.Pipe()
		start := time.Now()
		(&socket{kind: zmq4.Sub}).greet(t.Context(), silent)
		if time.Since(start) != 30*time.Second {
			t.Errorf("it was dropped after %v", time.Since(start))
		}
	})
}

func TestZMQPeersAreCapped(t *testing.T) {
	events := mustBind(t, zmq4.Sub, subscribe(func([]byte) {}))
	for n := 1; n <= 65; n++ {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", fmt.Sprint("127.0.0.1:", events.port()))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		_, err = conn.Read(make([]byte, 1))
		if greeted := err == nil; greeted != (n <= 64) {
			t.Fatalf("peer %d: %v", n, err)
		}
	}
}

func TestAnEvaluationOverTheLimitIsNotShown(t *testing.T) {
	const content = `{"mOKS":{"mOKS":0.5}}`
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, evaluationFile), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	before := maxEvaluationBytes
	defer func() { maxEvaluationBytes = before }()
	for limit, want := range map[int]bool{len(content): true, len(content) - 1: false} {
		maxEvaluationBytes = int64(limit)
		if shown := readEvaluation(dir) != nil; shown != want {
			t.Errorf("with a limit of %d bytes, it is shown: %t", limit, shown)
		}
	}
}
