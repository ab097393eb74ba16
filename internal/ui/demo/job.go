package demo

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
)

// Inspect is the demo's job. It writes a report on the file in to the file out.
func Inspect(in, out string, log io.Writer) error {
	_, _ = fmt.Fprintf(log, "process %d reads %s\n", os.Getpid(), in)
	text, err := report(in)
	if err != nil {
		return err
	}
	_, _ = fmt.Fprintf(log, "writing %s\n", out)
	return os.WriteFile(out, []byte(text), 0o600)
}

func report(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }()
	r, sum := bufio.NewReader(f), sha256.New()
	head, _ := r.Peek(512) // A shorter file is all there is to go by.
	kind := http.DetectContentType(head)
	size, err := io.Copy(sum, r)
	return fmt.Sprintf("type     %s\nbytes    %d\nSHA-256  %x\n", kind, size, sum.Sum(nil)), err
}

// sampleTrack is a made-up mouse that circles its arena.
func sampleTrack() []byte {
	csv := []byte("frame,nose_x,nose_y\n")
	for frame := range 9000 {
		y, x := math.Sincos(float64(frame) / 150)
		csv = fmt.Appendf(csv, "%d,%.1f,%.1f\n", frame, 512+400*x, 512+400*y)
	}
	return csv
}
