package dashboard

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func training(t *testing.T) (m *machine, full, readOnly string) {
	t.Helper()
	m, full, readOnly = sharing(t, "--sleap-nn", testenv.Build(t, "testdata/sleap-nn"), "--allow", "sh")
	m.writeTrainingFiles()
	return m, full, readOnly
}

// train waits for a run with the name, and returns its job's id.
func (m *machine) train(name string, args ...string) string {
	m.t.Helper()
	command := []string{"client", "train", "--detach", "--config", "centroid.yaml", "--labels", "labels.slp", "--run-name", name}
	id := m.run(append(command, args...)...)
	m.run("client", "wait", id)
	return id
}

// listed waits until the list has exactly these titles, in this order.
func (b tab) listed(titles string) {
	b.t.Helper()
	b.await(`[...document.querySelectorAll(".job .head .title")].map((e) => e.textContent).join() === %s`, titles)
}

func TestBrowserTellsRunsApartAndComparesThem(t *testing.T) {
	t.Parallel()
	m, full, _ := training(t)
	m.train("good", "--learning-rate", "0.001")
	b := openTab(t, full)
	b.listed("good")
	m.write("centroid.yaml", trainingConfig+"stand_in: {loss_factor: 100}\n")
	m.train("bad", "--learning-rate", "0.1")
	b.listed("bad,good")
	b.see(".job .differences", "learning-rate=0.001")
	b.see(".job .outcome", "best 0.375 (epoch 3) · mAP 0.50 · 0.78\u00a0px")
	b.see(".scores", "90% within (px)1.39")
	b.choose(`[aria-label=Order]`, "loss")
	b.listed("good,bad")
	b.fill("[name=filter]", "rate=0.1")
	b.listed("bad")
	b.reload()
	b.listed("bad")
	b.fill("[name=filter]", "centroid")

	b.click(`[aria-label="Compare good"]`)
	b.click(`[aria-label="Compare bad"]`)
	b.see(".compare h2", "2 runs")
	b.reload()
	b.connected()
	b.see(".compare figcaption", "good 0.375bad 37.5")
	b.await(`document.querySelectorAll(".compare svg.chart .line").length === 2`)
	b.see(".compare tr", "learning-rate0.0010.1")
	b.see(".compare tr", "stand_in.loss_factordefault100")
	b.see(".compare .lowest", "0.375")
	b.await(`!document.querySelector(".compare table").textContent.includes("sigma")`)
	b.point(".compare .plot")
	b.see(".readout", "Epoch 2good0.5bad50")

	const lowestTick = `document.querySelector(".compare .y").textContent`
	b.await(`document.querySelector("[name=log]").checked && ` + lowestTick + ` === "1"`)
	b.click("[name=log]")
	b.await(lowestTick + ` === "0"`)
	b.shoot("compare")
}

func TestBrowserShowsPicturesAndNotifies(t *testing.T) {
	t.Parallel()
	m, full, _ := training(t)
	m.write("held.yaml", trainingConfig+"stand_in: {hold: true}\n")
	b := openTab(t, full, `window.notes = [];
		window.Notification = class {
			static permission = "default";
			static async requestPermission() { return (this.permission = "granted"); }
			constructor(title) { notes.push(title); }
		};`)
	b.connected()
	m.train("unasked")
	b.see(".job", "succeeded")
	b.await(`Notification.permission === "default" && notes.length === 0`)
	b.click("[name=notify]")

	b.open("#/new")
	b.fill("[name=configs]", "held.yaml")
	b.fill("[name=labels]", "labels.slp")
	b.fill("[name=runName]", "drawn")
	b.click("[name=pictures]")
	b.submit("train")
	const widths = `[...document.querySelectorAll(".viz img")].map((e) => e.naturalWidth).join() === %s`
	b.await(widths, "9,9")
	b.see(".viz", "Labels and predictions after epoch 2")
	b.see(".viz .legend", "Your labels")
	b.choose(".viz [type=range]", "0")
	b.await(widths, "8,8")
	b.press("Stop")
	b.await(`notes.join() === "drawn stopped"`)

	// A line gives its first point twice.
	const epochs = `String(document.querySelector("svg.chart .line")?.points.length - 1) === %s`
	cutOff := m.run("client", "train", "--detach", "--config", "held.yaml", "--labels", "labels.slp", "--run-name", "cut")
	b.open("#/jobs/" + cutOff)
	b.see("article h2", "cut")
	b.see(".figures", "Epoch3 of 3")
	m.run("client", "cancel", cutOff)
	m.run("client", "run", "--", "sh", "-c", "echo between the tries")
	b.press("Retry")
	b.see(".job:has(+ .earlier)", "try 2")
	b.see(".job.earlier", "Try 1: cutcancelled")
	b.see("article", "the earlier try")
	b.see(".figures", "Epoch3 of 3")
	b.press("Stop")
	b.await(epochs, "3")
	b.see(".inherited", "Up to epoch 2")
	b.shoot("retried")
	b.run(`location.hash = location.hash.replace("jobs", "compare")`)
	b.see(".compare", "")
	b.await(epochs, "3")
	b.click(".job.earlier a")
	b.see("article", "the next try")
	b.choose("[aria-label=State]", "cancelled")
	b.listed("cut")
}

func TestBrowserFormPicksTakesDropsAndKeepsWhatWasTyped(t *testing.T) {
	t.Parallel()
	m, full, _ := training(t)
	must(t, os.Mkdir(filepath.Join(m.dir, "configs"), 0o700))
	m.write("configs/deep.yaml", trainingConfig)
	b := openTab(t, full)
	b.open("#/new")
	b.click(`[aria-label="Browse for Configs"]`)
	b.press("configs")
	b.shoot("picker")
	b.press("deep.yaml")
	b.see("[name=configs]", "configs/deep.yaml")
	b.submit("train")
	b.see(".fault", "names no labels; give “Labels”.")
	b.fill("[name=labels]", "gone.slp")
	b.submit("train")
	b.see(".banner", "Pick it with Browse")
	b.await(`!/sleap-rtc client|--/.test(document.querySelector("form").innerText)`)
	b.shoot("faults")

	b.fill("[name=labels]", "\b")
	b.drop("form.train", `new File(["\0dropped"], "mine.slp"), new File(["\0video"], "its.mp4")`)
	b.see("[name=labels]", "mine.slp")
	b.see(".banner", "Uploaded its.mp4") // Until then, the page would ask before a reload.
	b.fill("[name=batchSize]", "7")
	b.open("#/files")
	b.see(".entry", "dropped")
	b.reload()
	b.open("#/new")
	b.submit("train")
	b.see(".job", "succeeded")
	own := "dropped/guest-" + b.eval(`localStorage.getItem("sleap-rtc.drop-mark")`)
	want := `"configs":[{"path":"configs/deep.yaml"}],"labels":"` + own + `/mine.slp","batchSize":7`
	if got := m.run("client", "jobs", "--json"); !strings.Contains(got, want) {
		t.Errorf("got %s", got)
	}

	laptop := newMachine(t)
	must(t, os.MkdirAll(filepath.Join(laptop.dir, "mine", "viz"), 0o700))
	for _, name := range []string{"mine/best.ckpt", "mine/viz/a.png", "clip.mp4"} {
		laptop.write(name, "\x00"+name)
	}
	b.open("#/new/track")
	b.dropPaths("form.track > p", filepath.Join(laptop.dir, "mine"), filepath.Join(laptop.dir, "clip.mp4"))
	b.await(`["dataPath", "modelPaths"].map((name) => document.forms[0][name].value).join() === "` +
		own + "/clip.mp4," + own + `/mine"`)
	testenv.Eventually(t, "the whole folder", func() bool { return m.read(own+"/mine/viz/a.png") != "" })
}

// drawnBeforeHashchange follows a link, and returns the heading after a draw that comes before the event which tells of it.
const drawnBeforeHashchange = `(async (link) => {
	const { redraw } = await import("/lib/redraw.js");
	history.pushState(null, "", document.querySelector(link).href);
	redraw();
	await new Promise((done) => setTimeout(done, 25));
	const heading = document.querySelector("main h2")?.textContent;
	dispatchEvent(new HashChangeEvent("hashchange", { newURL: location.href }));
	return heading;
})(%s)`

func TestBrowserRunsALaptopsJobAgainAndTracksAFolder(t *testing.T) {
	t.Parallel()
	const key = "0123456789abcdef-wandb"
	m, full, _ := training(t)
	laptop := newMachine(t)
	laptop.env = m.env
	laptop.write("centroid.yaml", strings.Replace(trainingConfig, "2.5", "7.25", 1))
	laptop.train("first", "--learning-rate", "0.01", "--", "trainer_config.wandb.api_key="+key)
	b := openTab(t, full)
	b.connected()
	b.see("a.again", "")
	if heading := b.eval(drawnBeforeHashchange, "a.again"); heading != "first" {
		t.Errorf("the job gave way to %q too early, so the form is filled in twice, over what the user types", heading)
	}
	b.see("[name=configs]", "centroid.yaml (config 1 of job_")
	b.see("[name=args]", "api_key=[redacted]")
	b.fill("[name=learningRate]", "0.02")
	b.fill("[name=runName]", "second")
	b.submit("train")
	b.see(".job", "secondsucceededlearning-rate=0.02best")
	if config := m.read("models/second/training_config.yaml"); !strings.Contains(config, "7.25") || !strings.Contains(config, key) {
		t.Errorf("the second run had:\n%s", config)
	}

	must(t, os.Mkdir(filepath.Join(m.dir, "day"), 0o700))
	m.write("day/a.mp4", "\x00a")
	m.write("day/b.mp4", "\x00b")
	b.click("a.use")
	b.see("[name=modelPaths]", "models/second")
	b.click(`[aria-label="Browse for Video or labels"]`)
	b.press("day")
	b.see(".picker .entry", "a.mp4")
	b.press("Choose this folder")
	b.see("[name=dataPath]", "day")
	b.submit("track")
	b.see(".batch", "2 of 2 videos tracked")
	b.listed("track 2 videos in day,second,first")
	b.see(".member", "b.mp4succeeded")
	b.shoot("batch")
	b.click(".member a")
	b.see("article h2", "a.mp4")
}

func TestBrowserOffersAReadOnlyUserNothingThatIsRefused(t *testing.T) {
	t.Parallel()
	m, full, readOnly := training(t)
	done := m.train("done")
	running := m.run("client", "run", "--detach", "--", "sh", "-c", "echo begun; exec sleep 600")
	const offered = `/Stop|Cancel|again|Track with|New|Upload|Rename|Delete|Save|Start/.test(
		[...document.querySelectorAll("main button, main .button")].map((e) => e.textContent).join()) === `
	for link, want := range map[string]string{full: "true", readOnly: "false"} {
		b := openTab(t, link)
		for _, view := range [][3]string{
			{"#/jobs/" + done, "article h2", "done"},
			{"#/jobs/" + running, ".log", "begun"},
			{"#/files", ".entry", "labels.slp"},
			{"#/notes/notes.md", "#editor", "first words"},
		} {
			b.open(view[0])
			b.see(view[1], view[2])
			b.await(offered + want)
		}
		b.await(`document.querySelector("nav").textContent.includes("New job") === ` + want)
	}
}

func TestBrowserListsTheWholeRoomAndKeepsItsWorker(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "chromium")
	relay := "SLEAP_RTC_SIGNALING_WS=" + newMachine(t).relay()
	m := newMachine(t, "SLEAP_RTC_ROOM=lab", relay)
	m.run("room", "create-secret", "--room", "lab")
	m.writeTrainingFiles()
	standIn := testenv.Build(t, "testdata/sleap-nn")
	m.worker("--name", "gpu2", "--sleap-nn", standIn)
	b := openTab(t, m.dashboard("--verify-worker", "off"))
	b.see("h1", "on gpu2")

	// A new tab would take this one, which is first by name.
	m.worker("--name", "gpu1", "--sleap-nn", standIn)
	stranger := newMachine(t, "SLEAP_RTC_ROOM=lab", relay)
	stranger.worker("--name", "stranger", "--allow", "echo")
	stranger.run("client", "run", "--worker", "stranger", "--", "echo", "planted")
	there := m.train("there", "--worker", "gpu1", "--batch-size", "2")
	m.train("here", "--worker", "gpu2", "--batch-size", "4")
	b.listed("here,there")
	b.see(".job", "batch-size=2")
	b.see(".leftout", "stranger")
	b.open("#/jobs/" + there)
	b.reload()
	b.see("article", "on gpu1")
	b.see(".log", "Finished training")
	b.see("h1", "on gpu2")
	b.shoot("workers")
	downloads := b.downloads()
	b.press("Download log")
	testenv.Eventually(t, "the log", func() bool { return strings.Contains(downloads.read(there+".log"), "Finished training") })

	b.click("a.again")
	b.see("h1", "on gpu1")
	b.await(`document.querySelector("[name=runName]")?.value === "there"`)

	b.fill("[name=configs]", "centroid.yaml")
	b.fill("[name=runName]", "moved")
	b.see("[name=worker]", "gpu2")
	b.shoot("choice")
	b.run(`Object.assign(document.querySelector("[name=worker]"), { showPicker: () => (window.unfolded = true) }).focus()`)
	b.do(chromedp.KeyEvent(kb.ArrowDown))
	b.await(`window.unfolded`)
	b.choose("[name=worker]", "gpu2")
	b.see("h1", "on gpu2")
	b.connected()
	b.submit("train")
	b.see(".job", "movedsucceeded")
	if listed := m.run("client", "jobs", "--worker", "gpu2"); !strings.Contains(listed, "moved") {
		t.Errorf("gpu2 has:\n%s", listed)
	}
}

// A worker keeps 1,000 jobs, so these come by way of the cache.
func TestBrowserDrawsFewOfManyJobs(t *testing.T) {
	t.Parallel()
	_, full, _ := sharing(t)
	network := newWifi(t, full)
	b := openTab(t, network.link)
	b.see("h1", "on gpu1")
	b.stored("meta", "gpu1", true)
	network.set(false)
	b.reload()
	b.await(`new Promise((done) => {
		const jobs = Array.from({ length: 5000 }, (_, i) => ({
			id: "job_" + i, kind: "train", summary: "train", state: "succeeded", created: i, outputSize: 0,
			steps: [{ kind: "train", state: "succeeded", result: "run" + i, best: { epoch: 1, valLoss: Math.abs(i - 1234) } }],
		}));
		indexedDB.open("sleap-rtc-room-lab").onsuccess = ({ target: { result: db } }) => {
			const meta = db.transaction("meta", "readwrite").objectStore("meta");
			meta.get("snapshot").onsuccess = ({ target }) => meta.put({ ...target.result, jobs }, "snapshot");
			meta.transaction.oncomplete = () => done(true);
		};
	})`)
	b.reload()
	b.see(".count", "5000 jobs")
	b.choose(`[aria-label=Order]`, "loss")
	b.await(`document.querySelector(".job .title").textContent === "run1234" && document.querySelectorAll(".job").length === 50`)

	// The list is one stop for Tab, however long it is.
	b.run(`document.querySelector(".job a").focus()`)
	b.do(chromedp.KeyEvent(kb.ArrowDown + kb.Enter))
	b.see("article h2", "run1235")
	b.do(chromedp.KeyEvent("\t\t\t"))
	b.await(`document.querySelector("article").contains(document.activeElement)`)
	b.run(`document.querySelector(".skip").focus()`)
	b.do(chromedp.KeyEvent(kb.Enter))
	b.await(`document.activeElement.tagName === "ARTICLE"`)

	b.press("Show more")
	b.await(`document.querySelectorAll(".job").length === 100`)
	b.fill("[name=filter]", "run4321")
	b.listed("run4321")
}

func TestBrowserOffersTheReleasedWorkerOnlyWhatItKnows(t *testing.T) {
	t.Parallel()
	m := inLab(t)
	m.run("room", "create-secret", "--room", "lab")
	m.writeTrainingFiles()
	standIn := testenv.Build(t, "testdata/sleap-nn")
	worker := exec.Command(testenv.Released(t), "worker", "--mount", m.dir, "--sleap-nn", standIn) //nolint:noctx // Start stops it.
	worker.Env, worker.Dir = m.env, m.dir
	testenv.Start(t, worker).Await(t, "registered with the relay")

	b := openTab(t, m.dashboard())
	b.open("#/new")
	b.fill("[name=configs]", "centroid.yaml")
	b.fill("input[name=labels]", "labels.slp")
	b.fill("[name=runName]", "old")
	b.await(`!document.querySelector("[name=args], [name=device], [name=pictures], [name=retries]")`)
	b.submit("train")
	b.see(".job", "oldsucceeded")
	b.await(`!document.querySelector("a.again")`)
	b.open("#/files")
	b.see(".entry", "labels.slp")
	b.await(`!document.querySelector(".entry .danger")`)
	b.open("#/view/centroid.yaml")
	b.see("pre", "sigma")
}
