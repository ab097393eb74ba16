package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/jpeg"
	"os"
	"os/exec"
)

// decodeFrames answers as the worker's frames.py does, one frame at a time, with ffmpeg in place of sleap-io.
func decodeFrames() {
	questions, answers := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var question struct {
			Frames []struct {
				Path  string
				Frame int
			}
		}
		if questions.Decode(&question) != nil {
			return
		}
		wanted := question.Frames[0]
		filter := fmt.Sprintf(`select=eq(n\,%d)`, wanted.Frame)
		picture, _ := exec.Command("ffmpeg", "-i", wanted.Path, "-vf", filter, "-frames:v", "1", "-q", "2", "-f", "mjpeg", "-").Output()
		size, err := jpeg.DecodeConfig(bytes.NewReader(picture))
		if err != nil {
			check(answers.Encode(map[string]any{"error": "OSError: no such frame"}))
			continue
		}
		check(answers.Encode(map[string]any{"width": size.Width, "height": size.Height, "jpeg": [][]byte{picture}}))
	}
}
