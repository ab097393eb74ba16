package dashboard

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// tab is a page in a Chromium of its own, which can resolve no name.
type tab struct {
	t   testing.TB
	ctx context.Context
}

// watchErrors keeps what would otherwise show only in the console.
const watchErrors = `window.troubles = [];
addEventListener("error", (e) => troubles.push(e.message));
addEventListener("unhandledrejection", (e) => troubles.push(String(e.reason?.stack ?? e.reason)));
addEventListener("securitypolicyviolation", (e) => troubles.push(e.violatedDirective + " " + e.blockedURI));`

// watchDrawing defines isDrawn, which is false from an action until the draw that follows it 25 ms later.
// Until then the document shows what was before, and so do its listeners.
const watchDrawing = `{
	let undrawn = 0;
	let hash = location.hash;
	for (const type of ["click", "keydown", "input", "change", "drop", "hashchange"]) {
		addEventListener(type, () => {
			undrawn++;
			setTimeout(() => setTimeout(() => undrawn--, 25));
		}, true);
	}
	addEventListener("hashchange", ({ newURL }) => (hash = new URL(newURL).hash));
	window.isDrawn = () => undrawn === 0 && hash === location.hash && document.readyState === "complete" && !window.leaving;
}`

// bePatient stretches the page's two time-outs of five seconds, which a busy machine can miss:
// the wait for its cache, and the time for which it shows good news.
const bePatient = `{
	const wait = setTimeout;
	window.setTimeout = (then, ms, ...rest) => wait(then, ms === 5000 ? 600000 : ms, ...rest);
}`

// openTab runs the scripts in each document, before the page's own.
func openTab(t testing.TB, link string, scripts ...string) tab {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")),
		chromedp.NoSandbox,
		chromedp.Env("LC_ALL=C.UTF-8"), // Otherwise it may not open a file with an accent in its name.
		chromedp.StartTimeout(testenv.Patience),
		chromedp.WindowSize(1280, 860),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("disable-component-update", true),
	)
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, cancel := chromedp.NewContext(allocator)
	t.Cleanup(cancel)
	b := tab{t, ctx}
	must(t, chromedp.Do(ctx))
	for _, script := range append(scripts, watchErrors, watchDrawing, bePatient) {
		params := cdppage.AddScriptToEvaluateOnNewDocumentParams{Source: script}
		_, err := chromedp.Call(ctx, cdppage.AddScriptToEvaluateOnNewDocument, params)
		must(t, err)
	}
	b.do(chromedp.Navigate(link))
	t.Cleanup(func() {
		if troubles := b.eval(`troubles.join("\n")`); troubles != "" {
			t.Errorf("the page's errors:\n%s", troubles)
		}
		if t.Failed() {
			t.Logf("the page:\n%s", b.eval("document.body.innerText"))
		}
	})
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	must(b.t, chromedp.Do(ctx, steps...))
}

// eval returns an expression's value as text, or its error's. Each %s takes an argument as a literal.
func (b tab) eval(expression string, args ...string) string {
	literals := make([]any, len(args))
	for i, arg := range args {
		literals[i], _ = json.Marshal(arg)
	}
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	script := "Promise.resolve(" + fmt.Sprintf(expression, literals...) + ").then(String)"
	value, err := chromedp.Run(ctx, chromedp.Evaluate[string](script, chromedp.EvalAwaitPromise))
	if err != nil {
		return err.Error()
	}
	return value
}

// await waits until an expression is true. It is tried only while the page has drawn all that was done to it.
func (b tab) await(expression string, args ...string) {
	b.t.Helper()
	testenv.Eventually(b.t, fmt.Sprint(expression, args), func() bool {
		if b.eval("isDrawn() && ("+expression+")", args...) == "true" {
			return true
		}
		time.Sleep(50 * time.Millisecond)
		return false
	})
}

// see waits for an element that holds text.
func (b tab) see(selector, text string) {
	b.t.Helper()
	b.await(`[...document.querySelectorAll(%s)]
		.some((e) => (e.type === "textarea" ? e.value : e.textContent).includes(%s))`, selector, text)
}

func (b tab) connected() {
	b.t.Helper()
	b.await(`document.querySelector("#status")?.textContent === "connected"`)
}

// run evaluates an expression once for its effect, and tries again only if that throws.
func (b tab) run(expression string, args ...string) {
	b.t.Helper()
	b.await("("+expression+"), true", args...)
}

func (b tab) open(route string) {
	b.t.Helper()
	b.run(`location.hash = %s`, route)
}

// load goes to another document. Those of chromedp's actions that do so take any change of
// the address for its arrival, and the page changes its own address when it connects.
func (b tab) load(address string) {
	b.t.Helper()
	b.run(`window.leaving = true, location.assign(%s)`, address)
	b.await("true")
}

func (b tab) reload() {
	b.t.Helper()
	b.run(`window.leaving = true, location.reload()`)
	b.await("true")
}

// submit sends the form of a class.
func (b tab) submit(class string) {
	b.t.Helper()
	b.click("form." + class + " [type=submit]")
}

func (b tab) click(selector string) {
	b.t.Helper()
	b.await(`((e) => !!e && !e.disabled && !e.click())(document.querySelector(%s))`, selector)
}

func (b tab) press(label string) {
	b.t.Helper()
	b.await(`[...document.querySelectorAll("button")].some((e) => e.textContent.startsWith(%s) && !e.disabled && !e.click())`, label)
}

// downloads returns the machine in whose folder they land.
func (b tab) downloads() *machine {
	b.t.Helper()
	m := newMachine(b.t)
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior:     "allow",
		DownloadPath: m.dir,
	})
	must(b.t, err)
	return m
}

func (b tab) fill(selector, text string) {
	b.t.Helper()
	b.await(`((e) => !!e && !e.disabled && (e.focus(), e.select(), true))(document.querySelector(%s))`, selector)
	b.do(chromedp.KeyEvent(text))
}

// choose sets a list or a slider as the user would.
func (b tab) choose(selector, value string) {
	b.t.Helper()
	b.await(`((e) => {
		e.value = %s;
		return ["input", "change"].every((type) => e.dispatchEvent(new Event(type)));
	})(document.querySelector(%s))`, value, selector)
}

// point moves the mouse to the middle of an element.
func (b tab) point(selector string) {
	b.t.Helper()
	x, y := b.middle(selector)
	b.do(chromedp.MouseEvent("mouseMoved", x, y))
}

func (b tab) middle(selector string) (x, y float64) {
	b.t.Helper()
	b.see(selector, "")
	middle := b.eval(`((r) => r.x + r.width / 2 + " " + (r.y + r.height / 2))(
		document.querySelector(%s).getBoundingClientRect())`, selector)
	_, err := fmt.Sscan(middle, &x, &y)
	must(b.t, err)
	return x, y
}

// drop drops the files that a list of expressions makes.
func (b tab) drop(selector, files string) {
	b.t.Helper()
	b.await(`((e, dataTransfer) => {
		for (const file of [`+files+`]) dataTransfer.items.add(file);
		return !e.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
	})(document.querySelector(%s), new DataTransfer())`, selector)
}

// dropPaths drops files and folders of this machine, as a file manager does.
func (b tab) dropPaths(selector string, paths ...string) {
	b.t.Helper()
	x, y := b.middle(selector)
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventParams{{Type: "dragEnter"}, {Type: "dragOver"}, {Type: "drop"}} {
		step.X, step.Y, step.Data = x, y, data
		_, err := chromedp.Call(b.ctx, input.DispatchDragEvent, step)
		must(b.t, err)
	}
}

// stored waits until a store of the room's cache does or does not hold text.
func (b tab) stored(store, text string, want bool) {
	b.t.Helper()
	b.await(`new Promise((done) => {
		indexedDB.open("sleap-rtc-room-lab").onsuccess = ({ target: { result: db } }) => {
			const store = %s;
			db.transaction(store).objectStore(store).getAll().onsuccess = ({ target }) => {
				db.close();
				done(String(JSON.stringify(target.result).includes(%s)) === %s);
			};
		};
	})`, store, text, fmt.Sprint(want))
}

// shoot saves pictures of the page in $SLEAP_RTC_SCREENSHOTS, if that names a folder.
func (b tab) shoot(name string) {
	b.t.Helper()
	dir := os.Getenv("SLEAP_RTC_SCREENSHOTS")
	if dir == "" {
		return
	}
	for _, look := range []string{"dark-phone", "dark", "light"} {
		scheme, phone := strings.CutSuffix(look, "-phone")
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		must(b.t, err)
		b.do(chromedp.EmulateViewport(map[bool]int64{true: 390, false: 1280}[phone], 860), chromedp.Sleep(300*time.Millisecond))
		picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
		must(b.t, err)
		must(b.t, os.WriteFile(filepath.Join(dir, name+"-"+look+".png"), picture, 0o600))
	}
}
