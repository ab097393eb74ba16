package uploads

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// site is a working directory with one upload. Its files have the clock of the test's bubble.
type site struct {
	t           *testing.T
	dir, upload string
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(content), 0o644))
}

// onSite runs a test in which days pass at once.
func onSite(t *testing.T, test func(s *site)) {
	synctest.Test(t, func(t *testing.T) {
		dir, err := filepath.EvalSymlinks(t.TempDir())
		must(t, err)
		sum := sha256.Sum256([]byte("frames"))
		s := &site{t: t, dir: dir, upload: filepath.Join(dir, "uploads", fmt.Sprintf("%x", sum[:8]), "clip.mp4")}
		s.beside("clip.mp4", "frames")
		test(s)
	})
}

// beside writes a file into the upload's folder.
func (s *site) beside(name, content string) {
	write(s.t, filepath.Join(filepath.Dir(s.upload), name), content)
	must(s.t, os.Chtimes(filepath.Dir(s.upload), time.Now(), time.Now()))
}

// worker has a home of its own.
func (s *site) worker(adjust ...func(*Config)) *Keeper {
	cfg := Config{
		Dir:     filepath.Join(s.dir, "uploads"),
		Keep:    DefaultKeep,
		Mounts:  []string{s.dir},
		Records: s.t.TempDir(),
		Worker:  "gpu1",
		Logger:  slog.New(slog.DiscardHandler),
	}
	for _, f := range adjust {
		f(&cfg)
	}
	return New(cfg)
}

// after lets the workers sweep daily, and checks whether the upload is left.
func (s *site) after(days int, wantKept bool, workers ...*Keeper) {
	s.t.Helper()
	must(s.t, s.sweepDaily(days, wantKept, workers...))
}

// sweepDaily returns the errors of all its sweeps.
func (s *site) sweepDaily(days int, wantKept bool, workers ...*Keeper) (err error) {
	s.t.Helper()
	for range days {
		for _, w := range workers {
			err = errors.Join(err, w.sweep(s.t.Context()))
		}
		time.Sleep(day + time.Second)
	}
	if _, gone := os.Stat(s.upload); (gone == nil) != wantKept {
		s.t.Fatalf("after %d more days the upload is kept: %v (%v)", days, gone == nil, err)
	}
	return err
}

// labels returns a real labels file whose video is the upload.
func (s *site) labels() string {
	data, err := os.ReadFile(filepath.Join(testenv.RepoRoot(s.t), "testdata", "labels", "one.slp"))
	must(s.t, err)
	const stored = "/laptop/videos/clip.mp4"
	sameLength := "/" + filepath.Base(filepath.Dir(s.upload)) + "/a.mp4"
	return string(bytes.ReplaceAll(data, []byte(stored), []byte(sameLength)))
}

const kept, removed = true, false

func TestAnUploadGoesAfterItsTimeAndLeavesNothing(t *testing.T) {
	onSite(t, func(s *site) {
		s.beside("renamed.mp4", "frames")
		s.beside(".sleap-rtc-v1-00.part", "fra")
		time.Sleep(365 * day) // Its time starts when a worker first sees it.
		w := s.worker()
		s.after(30, kept, w)
		s.after(1, removed, w)
		left, _ := fs.Glob(os.DirFS(s.dir), "uploads/*/*/*")
		if len(left) != 1 || filepath.Base(left[0]) != aboutFile {
			s.t.Errorf("left %q", left)
		}
	})
}

// The test spells out what a folder's digest covers, since stored uploads are named after it.
func TestAnUploadedFolderGoesToo(t *testing.T) {
	onSite(t, func(s *site) {
		sum := sha256.Sum256([]byte("\"/best.ckpt\" 7\nweights\"/sub/a.txt\" 1\na"))
		s.upload = filepath.Join(s.dir, "uploads", fmt.Sprintf("%x", sum[:8]), "model")
		s.beside("model/best.ckpt", "weights")
		s.beside("model/sub/a.txt", "a")
		w := s.worker()
		s.after(30, kept, w)
		s.after(1, removed, w)
	})
}

func TestUseStartsTheTimeAgain(t *testing.T) {
	onSite(t, func(s *site) {
		w := s.worker()
		s.after(30, kept, w)
		w.Use(s.upload)
		s.after(30, kept, w)
		s.after(1, removed, w)
	})
}

func TestAUseDuringTheRemovalUndoesIt(t *testing.T) {
	onSite(t, func(s *site) {
		w := s.worker()
		s.after(30, kept, w)
		root, err := w.open()
		must(s.t, err)
		defer func() { _ = root.Close() }()
		s.worker().Use(s.upload)
		must(s.t, (&sweeper{Keeper: w, root: root, me: w.introduced}).remove(filepath.Base(filepath.Dir(s.upload))))
		s.after(0, kept)
	})
}

func TestARemovalThatWasCutShortIsJudgedAgain(t *testing.T) {
	onSite(t, func(s *site) {
		w, folder := s.worker(), filepath.Dir(s.upload)
		s.after(1, kept, w)
		must(s.t, os.Rename(folder, filepath.Join(w.cfg.Dir, w.introduced.dir, leavingPrefix+filepath.Base(folder))))
		s.after(1, kept, w)
		s.after(30, removed, w)
	})
}

func TestResultsKeepAnUploadWhereverTheyAre(t *testing.T) {
	for name, content := range map[string]func(*site) string{
		"predictions/clip.predictions.slp": (*site).labels,
		"models/run/.hidden/LABELS.SLP":    (*site).labels,
		"models/run/training_config.yaml":  func(s *site) string { return "train_labels_path:\n- " + s.upload },
		"models/old/training_config.json":  func(s *site) string { return strings.ReplaceAll(s.upload, "/", `\\`) },
		"out/clip.analysis.h5": func(s *site) string {
			return strings.Repeat("x", searchBlock-len(filepath.Dir(s.upload))+8) + s.upload // across two blocks
		},
	} {
		t.Run(name, func(t *testing.T) {
			onSite(t, func(s *site) {
				other := s.t.TempDir()
				w := s.worker(func(c *Config) { c.Mounts = append(c.Mounts, other) })
				result, moved := filepath.Join(s.dir, name), filepath.Join(other, filepath.Base(name))
				write(s.t, result, content(s))
				s.after(40, kept, w)
				must(s.t, os.Rename(result, moved))
				s.after(40, kept, w)
				must(s.t, os.Remove(moved))
				s.after(31, removed, w)
			})
		})
	}
}

func TestASymlinkKeepsAnUpload(t *testing.T) {
	testenv.Symlinks(t)
	onSite(t, func(s *site) {
		must(s.t, os.Symlink(s.upload, filepath.Join(s.dir, "favourite.mp4")))
		s.after(40, kept, s.worker())
	})
}

func TestJobsKeepAnUploadUntilTheySucceed(t *testing.T) {
	for _, plan := range []string{"job_1/plan.json", "job_1/0/plan.json"} {
		onSite(t, func(s *site) {
			w := s.worker()
			jobs := filepath.Join(w.cfg.Records, "lab.other-worker")
			write(s.t, filepath.Join(jobs, plan), fmt.Sprintf(`{"dataPath":%q}`, s.upload))
			write(s.t, filepath.Join(jobs, "job_1/0/job.json"), `{"version":1,"job":{"state":"succeeded"}}`)
			const state = `{"version":1,"job":{"state":%q}}`
			for _, record := range []string{fmt.Sprintf(state, "queued"), fmt.Sprintf(state, "failed"), "damaged"} {
				write(s.t, filepath.Join(jobs, "job_1/job.json"), record)
				s.after(35, kept, w)
			}
			write(s.t, filepath.Join(jobs, "job_1/job.json"), `{"version":1,"job":{"state":"succeeded"}}`)
			s.after(31, removed, w)
		})
	}
}

func TestDoubtKeepsEverything(t *testing.T) {
	for name, spoil := range map[string]func(*site, *Keeper){
		"cut.slp":  func(s *site, _ *Keeper) { write(s.t, filepath.Join(s.dir, "cut.slp"), s.labels()[:100]) },
		"too many": func(_ *site, w *Keeper) { w.maxSearched = 2 },
		"absent":   func(s *site, w *Keeper) { w.cfg.Mounts = append(w.cfg.Mounts, filepath.Join(s.dir, "absent")) },
	} {
		onSite(t, func(s *site) {
			w := s.worker()
			spoil(s, w)
			if err := s.sweepDaily(40, kept, w); err == nil || !strings.Contains(err.Error(), name) {
				s.t.Errorf("%s: the reason is %v", name, err)
			}
		})
	}
	// The search visits the folder of records, and a mount with three levels in it.
	for limit, refused := range map[int]bool{5: false, 4: true} {
		onSite(t, func(s *site) {
			w := s.worker()
			testenv.Lower(s.t, &w.maxSearched, 20_000_000, limit)
			if _, err := w.findPointers(s.t.Context(), nil); (err != nil) != refused {
				s.t.Errorf("with a limit of %d files: %v", limit, err)
			}
		})
	}
}

func TestOnlyOurOwnFormIsRemoved(t *testing.T) {
	for name, content := range map[string]string{"notes.txt": "mine", "clip.mp4": "saved again", "sub/clip.mp4": "frames"} {
		onSite(t, func(s *site) {
			s.beside(name, content)
			s.after(70, kept, s.worker())
		})
	}
	onSite(t, func(s *site) {
		testenv.Symlinks(s.t)
		mine := []string{"uploads/day1/clip.mp4", "uploads/0123456789abcdef", "linked/clip.mp4"}
		for _, name := range mine {
			write(s.t, filepath.Join(s.dir, name), "frames")
		}
		must(s.t, os.Symlink("../linked", filepath.Join(s.dir, "uploads/fedcba9876543210")))
		write(s.t, filepath.Join(s.dir, "empty.slp"), "")
		s.after(31, removed, s.worker())
		for _, name := range append(mine, "uploads/fedcba9876543210") {
			_, err := os.Lstat(filepath.Join(s.dir, name))
			must(s.t, err)
		}
	})
}

func TestAnotherUsersUploadIsLeftToThem(t *testing.T) {
	testenv.Root(t)
	onSite(t, func(s *site) {
		must(s.t, os.Chown(filepath.Dir(s.upload), 65534, 65534))
		w := s.worker()
		w.Use(s.upload)
		s.after(70, kept, w)
	})
}

func TestAWorkerWithOtherResultsKeepsAnUploadEvenWhileItIsOff(t *testing.T) {
	onSite(t, func(s *site) {
		unseen := s.t.TempDir()
		write(s.t, filepath.Join(unseen, "clip.slp"), s.labels())
		first := s.worker()
		second := s.worker(func(c *Config) { c.Mounts, c.Records = append(c.Mounts, unseen), first.cfg.Records })
		s.after(1, kept, first, second)
		s.after(70, kept, first)
		s.after(40, kept, first, second)
		must(s.t, os.Remove(filepath.Join(unseen, "clip.slp")))
		s.after(31, removed, first, second)
	})
}

func TestAClaimIsJudgedOnlyByAWorkerThatSeesItsJobs(t *testing.T) {
	onSite(t, func(s *site) {
		retired := s.worker()
		retired.Use(s.upload)
		s.after(70, kept, s.worker())
		s.after(1, removed, s.worker(func(c *Config) { c.Worker, c.Records = "gpu2", retired.cfg.Records }))
	})
}

func TestTheLongerTimeOfTwoWorkersCounts(t *testing.T) {
	for keep, wantKept := range map[time.Duration]bool{0: kept, 50 * day: removed} {
		onSite(t, func(s *site) {
			first := s.worker()
			second := s.worker(func(c *Config) { c.Worker, c.Keep, c.Records = "gpu2", keep, first.cfg.Records })
			second.Use(s.upload)
			s.after(49, kept, first, second)
			s.after(5, wantKept, first, second)
		})
	}
}

func TestAClaimOfALaterVersionHolds(t *testing.T) {
	onSite(t, func(s *site) {
		first := s.worker()
		later := s.worker(func(c *Config) { c.Worker, c.Records = "gpu2", first.cfg.Records })
		later.Use(s.upload)
		about := filepath.Join(later.cfg.Dir, later.introduced.dir, aboutFile)
		text, err := os.ReadFile(about)
		must(s.t, err)
		write(s.t, about, strings.Replace(string(text), `"version":1`, `"version":2`, 1))
		s.after(70, kept, first)
	})
}

func TestParseKeep(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"30d":    DefaultKeep,
		"1h":     time.Hour,
		"36500d": 36500 * 24 * time.Hour,
		" 12H ":  12 * time.Hour,
		"90m":    90 * time.Minute,
		"Never":  0,
	} {
		got, err := ParseKeep(text)
		if again, _ := ParseKeep(FormatKeep(got)); err != nil || got != want || again != want {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "0", "0d", "30", "-1d", "59m59s", "36501d", "876000h1s", "d", "soon"} {
		if _, err := ParseKeep(text); err == nil {
			t.Errorf("%q was taken", text)
		}
	}
}

func TestOnlyTheVideosNameIsReadOfAnAnalysis(t *testing.T) {
	data, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "testdata", "review", "clip.analysis.h5"))
	must(t, err)
	// The size is far past the data, so a search to the end would fail.
	if video, err := analysedVideo(bytes.NewReader(data), 1<<40); err != nil || filepath.Base(video) != "clip.mp4" {
		t.Errorf("got %q and %v, want the path of clip.mp4", video, err)
	}
}

func TestAResultOnTapeIsNotOpenedAndKeepsWhatIsOlder(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs a file that takes no blocks, and a system that counts them")
	}
	for written, want := range map[time.Duration]bool{-day: removed, day: kept} {
		onSite(t, func(s *site) {
			// It takes no room, as a stub does. Read, it would point to nothing.
			stub := filepath.Join(s.dir, "old.analysis.h5")
			write(s.t, stub, "")
			must(s.t, os.Truncate(stub, 1<<20))
			must(s.t, os.Chtimes(stub, time.Time{}, time.Now().Add(written)))
			s.after(40, want, s.worker())
		})
	}
}

func TestNothingIsRemovedWhileADriveIsAway(t *testing.T) {
	onSite(t, func(s *site) {
		away := errors.New("no longer mounted")
		w := s.worker(func(c *Config) { c.Ready = func() error { return away } })
		if err := s.sweepDaily(40, kept, w); !errors.Is(err, away) {
			s.t.Errorf("got %v, want the drive's failure", err)
		}
	})
}
