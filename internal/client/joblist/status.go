package joblist

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// StatusTables lays out a worker's status for a terminal: its cards and running jobs, its queue, and its disks.
// Each table starts with its headings, and an empty one is left out.
func StatusTables(s client.WorkerStatus) (tables [][][]string) {
	for _, table := range [][][]string{cardRows(s), queueRows(s.Status), diskRows(s.Disks)} {
		if len(table) > 1 {
			tables = append(tables, table)
		}
	}
	return tables
}

// StatusTitle is the line above the tables.
func StatusTitle(s client.WorkerStatus) string {
	title := "worker " + s.Worker
	if s.Host != "" && s.Host != s.Worker {
		title += " on " + s.Host
	}
	title += fmt.Sprintf(": %d running, %d waiting", len(s.Running)+s.MoreRunning, len(s.Queue)+s.MoreQueued)
	switch {
	case s.Partial:
		title += "; too old to tell more"
	case s.Slurm:
		title += "; Slurm gives out the GPUs"
	case len(s.Cards) == 0:
		title += "; no GPU"
	}
	return title
}

func cardRows(s client.WorkerStatus) [][]string {
	rows := [][]string{{"GPU", "JOB", "BY", "LEFT", "DOING"}}
	add := func(where string, job room.StatusJob) {
		rows = append(rows, []string{where, job.ID, cmp.Or(job.By, "-"), timeLeft(job), job.Summary})
	}
	for number, card := range s.Cards {
		name := fmt.Sprintf("%d %s", number, card.Name)
		if card.MemoryMB > 0 {
			name += fmt.Sprintf(", %.0f GB", float64(card.MemoryMB)/1024)
		}
		before := len(rows)
		for _, job := range s.Running {
			if slices.Contains(job.Cards, number) {
				add(name, job)
			}
		}
		if len(rows) == before {
			rows = append(rows, []string{name, "-", "-", "-", withoutJob(card, s)})
		}
	}
	for _, job := range s.Running {
		if len(job.Cards) == 0 {
			add("-", job)
		}
	}
	if s.MoreRunning > 0 {
		rows = append(rows, []string{"-", "-", "-", "-", fmt.Sprintf("and %d more", s.MoreRunning)})
	}
	return rows
}

func withoutJob(card room.Card, s client.WorkerStatus) string {
	switch {
	case s.Partial || s.MoreRunning > 0:
		return "not known"
	case card.Problem != "":
		return "sleap-nn cannot use it: " + card.Problem
	case card.Foreign:
		return "used by another program"
	}
	return "free"
}

func queueRows(s room.Status) [][]string {
	rows := [][]string{{"QUEUE", "JOB", "BY", "WHY", "TO DO"}}
	for i, job := range s.Queue {
		work := job.Summary
		if job.Videos > 0 {
			work += fmt.Sprintf(" (%d to go)", job.Videos)
		}
		if job.SecondsLeft != nil {
			work += ", " + timeLeft(job) + " left"
		}
		rows = append(rows, []string{strconv.Itoa(i + 1), job.ID, cmp.Or(job.By, "-"), job.WaitsFor, work})
	}
	if s.MoreQueued > 0 {
		rows = append(rows, []string{"-", "-", "-", "-", fmt.Sprintf("and %d more", s.MoreQueued)})
	}
	return rows
}

func diskRows(disks []room.Disk) [][]string {
	rows := [][]string{{"FREE DISK", "FOLDER"}}
	for _, disk := range disks {
		free := humanize.Bytes(uint64(max(disk.FreeBytes, 0))) + " of " + humanize.Bytes(uint64(max(disk.TotalBytes, 0)))
		rows = append(rows, []string{free, disk.Path})
	}
	return rows
}

func timeLeft(job room.StatusJob) string {
	if job.Stall != nil {
		return job.Stall.Brief()
	}
	if job.SecondsLeft == nil {
		return "-"
	}
	seconds := math.Round(max(*job.SecondsLeft, 0))
	minutes := math.Round(seconds / 60)
	text := fmt.Sprintf("%.0f h %.0f min", math.Floor(minutes/60), math.Mod(minutes, 60))
	switch {
	case seconds < 60:
		text = fmt.Sprintf("%.0f s", seconds)
	case minutes < 60:
		text = fmt.Sprintf("%.0f min", minutes)
	}
	if job.AtLeast {
		return "over " + text
	}
	return text
}
