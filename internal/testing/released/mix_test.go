//go:build linux

package released

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestEveryMixOfReleases(t *testing.T) {
	t.Parallel()
	programs := map[string]string{
		"first":  testenv.Released(t),
		"second": testenv.ReleasedAt(t, testenv.SecondRelease),
		"today":  testenv.Binary(t),
	}
	for _, mix := range []string{
		"first today today", "today first today", "today today first", "first first today", "first today first", "today first first",
		"second today today", "today second today", "today today second",
	} {
		for _, udp := range []bool{true, false} {
			release := strings.Fields(mix)
			t.Run(fmt.Sprintf("client=%s,worker=%s,relay=%s,udp=%t", release[0], release[1], release[2], udp), func(t *testing.T) {
				t.Parallel()
				hosts, secret := netlab.Hosts(t, 3), "SLEAP_ROOM_SECRET="+secrets.Generate().Reveal()
				laptop := newMachine(t, hosts[0], hosts[2], programs[release[0]], secret)
				node := newMachine(t, hosts[1], hosts[2], programs[release[1]], secret)
				if !udp {
					if err := node.host.DropUDP(); err != nil {
						t.Fatal(err)
					}
				}
				newMachine(t, hosts[2], hosts[2], programs[release[2]]).relay()
				node.worker("--mount", t.TempDir())
				work(laptop, udp)
				if release[0] != "first" && release[1] != "first" {
					workOfTheSecond(laptop)
				}
				if release[0] == "today" && release[1] == "first" {
					askTooMuch(laptop, newInTheSecond)
				}
				// What a worker knows depends on neither the path nor the relay.
				if release[0] == "today" && release[1] != "today" && release[2] == "today" && udp {
					askTooMuch(laptop, newSinceTheSecond)
					laptop.want("0 running, 0 waiting; too old to tell more", "status")
				}
			})
		}
	}
}

// work does what the first release could, as a script written for that would.
func work(laptop *machine, udp bool) {
	t := laptop.t
	if said := laptop.want(`"verified":true`, "client", "--json"); strings.Contains(said, `"path":"direct"`) != udp {
		t.Errorf("it took another path: %s", said)
	}
	// The first release opened further connections for a file of this size.
	video := noise(9 << 20)
	laptop.write("up/video.bin", video)
	laptop.write("up/notes/a.txt", []byte("notes"))
	laptop.want(`"files":2`, "client", "put", "--json", "up", "there")
	laptop.want(`"files":2`, "client", "get", "--json", "there", "down")
	laptop.wantFile("down/video.bin", video)
	laptop.wantFile("down/notes/a.txt", []byte("notes"))

	if said := laptop.run(7, "", "client", "run", "--", "sh", "-c", "seq 3000; exit 7"); !strings.Contains(said, "2999\n3000\n") {
		t.Errorf("run printed %d bytes", len(said))
	}
	laptop.writeProject()
	laptop.want(`"type":"result"`, "train", "--json", "--config", "centroid.yaml", "--labels", "labels.slp",
		"--run-name", "m", "--fetch", "out")
	laptop.wantFile("out/m/best.ckpt", []byte("weights after epoch 1\n"))
	laptop.want("fetched: out/clip.predictions.slp", "track", "--data_path", "clip.mp4", "--model_paths", "out/m", "--fetch", "out")
	laptop.want("train centroid on labels.slp", "client", "jobs")
}

// workOfTheSecond does what the second release added. It follows work.
func workOfTheSecond(laptop *machine) {
	laptop.write("day/a.mp4", []byte("a"))
	laptop.write("day/sub/b.mp4", []byte("b"))
	batch := []string{"track", "--data-path", "day", "-m", "out/m", "--tracking", "--fetch", "out"}
	laptop.want("fetched: out/sub/b.predictions.slp", batch...)
	laptop.want("2 of 2 videos tracked (2 before)", batch...)
	laptop.run(0, "", "client", "mv", "there", "elsewhere")
	laptop.want("notes", "client", "cat", "elsewhere/notes/a.txt")
	laptop.run(0, "", "client", "rm", "-r", "elsewhere")
}

var (
	newInTheSecond = [][]string{
		{"track", "--data-path", "clip.mp4", "-m", "out/m", "--tracking"},
		{"train", "--config", "centroid.yaml", "--labels", "labels.slp", "--", "trainer_config.seed=1"},
		{"client", "run", "--retries", "1", "--", "sh"},
	}
	newSinceTheSecond = [][]string{
		{"client", "run", "--gpus", "1", "--", "sh"},
		{"track", "--data-path", "clip.mp4", "-m", "out/m", "--gpus", "1"},
		{"track", "--data-path", "clip.mp4", "-m", "out/m", "--export", "csv"},
		{"train", "--config", "centroid.yaml", "--labels", "labels.slp", "--predict-suggested"},
		{"fetch", "last", "tables", "--export", "csv"},
		{"retry", "last", "--batch-size", "2"},
		{"audit"},
	}
)

// askTooMuch must be told the reason, and never have an option dropped in silence.
func askTooMuch(laptop *machine, commands [][]string) {
	for _, args := range commands {
		if said := laptop.run(1, "", args...); !strings.Contains(said, "too old for") {
			laptop.t.Errorf("%v said %s", args, said)
		}
	}
}
