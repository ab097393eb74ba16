package nn

import (
	"archive/zip"
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-zeromq/zmq4"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func zipOfEmptyFiles(t *testing.T, files int) []byte {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for i := range files {
		if _, err := archive.CreateRaw(&zip.FileHeader{Name: strconv.Itoa(i)}); err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

func TestAPackageOfTooManyFilesIsRefused(t *testing.T) {
	for files, want := range map[int]string{1000: "holds no config", 1001: "more than 1000 files"} {
		file := filepath.Join(t.TempDir(), "package.zip")
		if err := os.WriteFile(file, zipOfEmptyFiles(t, files), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := new(checker).openPackage(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%d files: %v", files, err)
		}
	}
}

func TestBatchesAreReportedTwiceASecond(t *testing.T) {
	p, start := pace{epochs: 1}, time.Now()
	var reported []int
	for ms := range 2000 {
		if _, ok := p.note(room.Progress{Event: sleap.BatchEnd}, start.Add(time.Duration(ms)*time.Millisecond)); ok {
			reported = append(reported, ms)
		}
	}
	if !slices.Equal(reported, []int{0, 500, 1000, 1500}) {
		t.Errorf("batches were reported after %v ms", reported)
	}
	for epoch := range 5 {
		if _, ok := p.note(room.Progress{Event: room.EpochEnd, Epoch: epoch}, start.Add(2*time.Second)); !ok {
			t.Errorf("epoch %d was dropped", epoch)
		}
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
	for limit, want := range map[int]bool{len(content): true, len(content) - 1: false} {
		restore := testenv.Lower(t, &maxEvaluationBytes, 256<<20, int64(limit))
		if shown := readEvaluation(dir) != nil; shown != want {
			t.Errorf("with a limit of %d bytes, it is shown: %t", limit, shown)
		}
		restore()
	}
}
