package dashboard

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

const trainingConfig = "model_config:\n  head_configs:\n    centroid: {confmaps: {sigma: 2.5}}\n" +
	"trainer_config:\n  max_epochs: 3\n"

// inLab returns a machine whose room is lab, on a relay of its own.
func inLab(t testing.TB, env ...string) *machine {
	t.Helper()
	testenv.Program(t, "chromium")
	m := newMachine(t, append(env, "SLEAP_RTC_ROOM=lab")...)
	m.env = append(m.env, "SLEAP_RTC_SIGNALING_WS="+m.relay())
	return m
}

func (m *machine) writeTrainingFiles() {
	m.t.Helper()
	m.write("centroid.yaml", trainingConfig)
	m.write("labels.slp", "\x00labels")
}

// sharing starts a worker that serves the page, and returns its two links.
func sharing(t *testing.T, args ...string) (m *machine, full, readOnly string) {
	t.Helper()
	m = inLab(t)
	m.write("notes.md", "first words")
	p := m.worker(append(args, "--name", "gpu1", "--listen", "127.0.0.1:0", "--token", "READONLY")...)
	m.env = append(m.env, "SLEAP_ROOM_TOKEN="+p.Await(t, `(?m)^token: (\S+)\n`))
	return m, p.Await(t, `(?m)^share URL: (\S+)\n`), p.Await(t, `read-only share URL: (\S+)\n`)
}

func TestBrowserShowsARefusedEditEvenWithoutStorage(t *testing.T) {
	t.Parallel()
	m, _, readOnly := sharing(t)
	b := openTab(t, readOnly, `for (const name of ["indexedDB", "localStorage"]) {
		Object.defineProperty(window, name, { get() { throw new DOMException("denied", "SecurityError"); } });
	}`)
	b.connected()
	b.await(`!location.href.includes("token") && Object.values(sessionStorage).includes(%s)`,
		readOnly[strings.Index(readOnly, "=")+1:])
	b.open("#/notes/notes.md")
	b.see("#editor", "first words")
	b.fill("#editor", "not allowed")
	b.see(".banner", "This link is read-only")
	b.run(`document.querySelector("#editor").dispatchEvent(new KeyboardEvent("keydown", { key: "s", ctrlKey: true }))`)
	b.see(".banner", "Not saved: this token is read-only")
	b.shoot("refused")
	if got := m.read("notes.md"); got != "first words" {
		t.Errorf("the file holds %q", got)
	}
}

func TestBrowserKeepsAnEditThroughAnOutage(t *testing.T) {
	t.Parallel()
	m, full, _ := sharing(t)
	network := newWifi(t, full)
	b := openTab(t, network.link)
	b.open("#/notes/notes.md")
	b.see("#editor", "first words")
	b.fill("#editor", "typed before")
	network.set(false)
	outage := time.After(30 * time.Second)
	b.see(".banner", "Reconnecting…")
	b.do(chromedp.KeyEvent(" and during"))
	m.write("other.md", "made meanwhile")
	<-outage
	network.set(true)
	b.connected()
	b.see("a.item", "other.md")
	b.see("#editor", "typed before and during")

	b.stored("drafts", "and during", true)
	b.reload()
	b.see("#editor", "typed before and during")
	b.click("#save")
	testenv.Eventually(t, "the saved file", func() bool { return m.read("notes.md") == "typed before and during" })
}

func TestBrowserDrawsFromItsCacheAfterARefresh(t *testing.T) {
	t.Parallel()
	m, full, _ := training(t)
	network := newWifi(t, full)
	// The two minutes of reconnecting can be cut short.
	b := openTab(t, network.link, `{ const wait = setTimeout;
		window.setTimeout = (f, ms, ...rest) => wait(f, window.hurry && ms === 120000 ? 100 : ms, ...rest); }`)
	b.connected()
	b.shoot("empty")
	b.open("#/new")
	b.fill("[name=configs]", "centroid.yaml")
	b.fill("[name=labels]", "labels.slp")
	b.fill("[name=maxEpochs]", "25")
	b.shoot("new")
	b.submit("train")
	b.see("svg.chart .line", "")
	b.see(".job", "succeeded")
	b.shoot("job")
	job := b.eval("location.hash")
	b.open("#/notes/notes.md")
	b.see("#editor", "first words")
	b.stored("files", "first words", true)
	b.stored("meta", "succeeded", true)

	network.set(false)
	b.reload()
	b.see("#editor", "first words")
	b.open(job)
	b.see("svg.chart .line", "")
	b.await(`document.querySelector("#status").textContent !== "connected"`)

	// Another project.rev evicts the contents, but not an unsaved edit.
	b.open("#/notes/draft.md")
	b.see("h2", "draft.md")
	b.fill("#editor", "unsaved")
	b.stored("drafts", "unsaved", true)
	must(t, os.Remove(filepath.Join(m.dir, "notes.md")))
	network.set(true)
	b.reload()
	b.connected()
	b.stored("files", "first words", false)
	b.see("#editor", "unsaved")

	b.run("window.hurry = true")
	network.set(false)
	b.see(".banner", "Lost connection — refresh to retry.")
}

func TestBrowserKeepsMarkupAsTextAndMovesFiles(t *testing.T) {
	t.Parallel()
	const markup = `<img id=planted src=x onerror=alert(1)>`
	m, full, _ := sharing(t, "--allow", "echo")
	m.write(markup+".txt", "its content")
	job := m.run("client", "run", "--detach", "--", "echo", markup)
	m.start("client", "watch", "--as", markup)
	b := openTab(t, full)
	for _, view := range [][2]string{{"#/jobs/" + job, ".log"}, {"#/room", ".peer"}, {"#/notes", "a.item"}, {"#/files", ".entry"}} {
		b.open(view[0])
		b.see(view[1], markup)
		b.await(`!document.querySelector("#planted")`)
	}

	laptop := newMachine(t)
	video := strings.Repeat("\x00frames", 100_000)
	laptop.write("clip é.mp4", video)
	b.do(chromedp.SetUploadFiles("#upload", []string{filepath.Join(laptop.dir, "clip é.mp4")}))
	b.see(".entry", "clip é.mp4")
	b.shoot("files")
	back := b.downloads()
	b.click(`[aria-label="Download clip é.mp4"]`)
	testenv.Eventually(t, "the download", func() bool { return back.read("clip é.mp4") == video })
}

func TestBrowserOnTheLaptopKeepsItsSecretFromTheRelay(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "chromium")
	relay, heard := spyOn(t, newMachine(t).relay("--accounts"))
	gpu, laptop := newMachine(t, "SLEAP_RTC_SIGNALING_WS="+relay), newMachine(t, "SLEAP_RTC_SIGNALING_WS="+relay)
	gpu.run("register", "user1")
	gpu.run("room", "create", "lab")

	b := openTab(t, laptop.dashboard("--room", "lab"))
	b.fill("form.login [name=username]", "user1")
	b.fill("form.login [name=password]", "correct horse")
	b.shoot("login")
	b.submit("login")
	b.see(".banner", "no worker")
	b.open("#/secrets")
	b.click("#generate")
	b.see("code.secret", "=")
	secret := b.eval(`document.querySelector("code.secret").textContent`)
	b.shoot("secrets")

	// The secret is in the browser alone, and verifies one worker of the two.
	gpu.worker("--room", "lab", "--name", "gpu2")
	gpu.env = append(gpu.env, "SLEAP_ROOM_SECRET="+secret)
	first := gpu.worker("--room", "lab", "--name", "gpu1")
	b.load("/?room=lab&worker=gpu1")
	b.connected()
	b.open("#/room")
	b.see("h2", "gpu1 verified")
	b.see("h2", "gpu2 refused")
	b.shoot("room")

	b.open("#/secrets")
	b.click(".kept [name=show]")
	b.see("code.secret", secret)
	b.click(".kept [name=save]")
	b.see(".banner", "Saved")
	laptop.run("client", "--room", "lab", "--worker", "gpu1", "--verify-worker", "require")

	// Only the data channel breaks.
	first.Stop()
	b.see(".banner", "Reconnecting…")
	gpu.worker("--room", "lab", "--name", "gpu1")
	b.connected()

	if !strings.Contains(heard.String(), "a=fingerprint") {
		t.Fatal("the spy heard no offer")
	}
	// Every form of base64 shares these runs.
	for _, run := range strings.FieldsFunc(secret, func(r rune) bool { return strings.ContainsRune("+/=", r) }) {
		if len(run) >= 7 && strings.Contains(heard.String(), run) {
			t.Error("the relay heard the secret")
		}
	}
}

func TestBrowserEndsJobsWhileItsStorageIsFull(t *testing.T) {
	t.Parallel()
	m, full, _ := sharing(t, "--allow", "sh")
	b := openTab(t, full, `window.confirm = () => true;
		IDBObjectStore.prototype.put = Storage.prototype.setItem = () => { throw new DOMException("full", "QuotaExceededError"); };`)
	downloads := b.downloads()
	for button, state := range map[string]string{"Stop": "stopped", "Cancel": "cancelled"} {
		job := m.run("client", "run", "--detach", "--", "sh", "-c", "echo before "+button+"; exec sleep 600")
		b.open("#/jobs/" + job)
		b.see(".log", "before "+button)
		b.press(button)
		b.see(".job", state)
		b.press("Download log")
		testenv.Eventually(t, "the log", func() bool { return strings.Contains(downloads.read(job+".log"), "before "+button) })
	}
}

func TestBrowserOpensACacheOfTheReleasedFormat(t *testing.T) {
	t.Parallel()
	sample, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "testdata", "formats", "browser-cache-v1", "cache.json"))
	must(t, err)
	m, full, _ := sharing(t)
	network := newWifi(t, full)
	network.set(false)
	b := openTab(t, network.link)
	b.await(`new Promise((done) => {
		const sample = JSON.parse(%s);
		Object.assign(localStorage, sample.localStorage);
		const request = indexedDB.open(sample.database, sample.version);
		request.onupgradeneeded = () => {
			for (const [name, keyPath] of Object.entries(sample.keyPaths)) {
				const store = request.result.createObjectStore(name, { keyPath });
				for (const [key, value] of Object.entries(sample.stores[name] ?? sample.meta)) store.put(value, keyPath ? undefined : key);
			}
		};
		request.onsuccess = () => done(true);
	})`, string(sample))
	b.reload()
	b.open("#/notes/cached.md")
	b.see("#editor", "cached text")
	b.open("#/jobs/job_5e1f0001")
	b.see("svg.chart .line", "")
	b.see(".log", "cached line")

	network.set(true)
	b.reload()
	b.open("#/room")
	b.see(".peer", "user7")
	b.open("#/notes/draft.md")
	b.see("#editor", "unsaved text")
	b.click("#save")
	testenv.Eventually(t, "the saved draft", func() bool { return m.read("draft.md") == "unsaved text" })
}

func TestBrowserSettlesAConflictAndTracks(t *testing.T) {
	t.Parallel()
	m, full, _ := training(t)
	b := openTab(t, full)
	b.open("#/notes/notes.md")
	b.see("#editor", "first words")
	b.fill("#editor", "mine")
	m.write("notes.md", "theirs")
	b.see(".theirs", "theirs")
	b.click("#save")
	b.see(".banner", "Not saved")
	b.see("#editor", "mine")
	if got := m.read("notes.md"); got != "theirs" {
		t.Fatalf("the worker has %q", got)
	}
	b.press("Keep mine")
	b.click("#save")
	testenv.Eventually(t, "my version", func() bool { return m.read("notes.md") == "mine" })

	m.write("clip.mp4", "\x00video")
	m.train("run1", "--max-epochs", "1")
	b.open("#/new/track")
	b.fill("[name=dataPath]", "gone.mp4")
	b.fill("[name=modelPaths]", "models/run1")
	b.submit("track")
	b.see(".fault", "gone.mp4 does not exist")
	b.fill("[name=dataPath]", "clip.mp4")
	b.submit("track")
	testenv.Eventually(t, "the predictions", func() bool { return m.read("predictions/clip.predictions.slp") != "" })
}
