//go:build linux

package peers

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// browser is a Chromium on a machine.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func openBrowser(t *testing.T, m *Machine, link string) browser {
	t.Helper()
	onMachine := func(cmd *exec.Cmd) {
		moved := m.Command(cmd.Args...)
		cmd.Path, cmd.Args = moved.Path, moved.Args
		cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")),
		chromedp.ModifyCmdFunc(onMachine),
		chromedp.NoSandbox,
		chromedp.StartTimeout(testenv.Patience),
		chromedp.WindowSize(1280, 860),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, cancel := chromedp.NewContext(allocator)
	t.Cleanup(cancel)
	must(t, chromedp.Do(ctx))
	b := browser{t, ctx}
	b.do(chromedp.Navigate(link))
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the page:\n%s", b.eval("document.body.innerText"))
		}
	})
	return b
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	must(b.t, chromedp.Do(ctx, steps...))
}

// eval returns an expression's value as text, or its error's.
func (b browser) eval(expression string) string {
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	value, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		return err.Error()
	}
	return value
}

func (b browser) await(expression string) {
	b.t.Helper()
	var last string
	defer func() {
		if last != "true" {
			b.t.Logf("its last value: %s", last)
		}
	}()
	testenv.Eventually(b.t, expression, func() bool {
		time.Sleep(200 * time.Millisecond)
		last = b.eval(expression)
		return last == "true"
	})
}

// forwardFrom returns the running command, and the link that it printed.
func forwardFrom(t *testing.T, laptop *Machine, port string) (*testenv.Process, string) {
	t.Helper()
	p := laptop.Start(t, testenv.Binary(t), "client", "forward", port)
	return p, p.Await(t, `(?m)^(http://\S+)\n`)
}

// runAsJob starts a server as the recipes of docs/using/ports.md do, and follows its output.
func runAsJob(t *testing.T, laptop *Machine, argv ...string) *testenv.Process {
	t.Helper()
	return laptop.Start(t, append([]string{testenv.Binary(t), "client", "run", "--"}, argv...)...)
}

const writeLosses = `from tensorboard.summary import Writer
writer = Writer("logs/centroid")
for step in range(8):
    writer.add_scalar("val_loss", 1 / (step + 1), step)
writer.close()`

func TestTensorBoardThroughAForwardedPort(t *testing.T) {
	bin := Install(t, "tensorboard", "tensorboard==2.21.0")
	tensorboard := filepath.Join(bin, "tensorboard")
	laptop, node := Pair(t)
	node.Run(t, filepath.Join(bin, "python"), "-c", writeLosses)
	node.Worker(t, "--allow", tensorboard, "--allow-port", "6006")
	Await(t, runAsJob(t, laptop, tensorboard, "--logdir", "logs", "--port", "6006"), "TensorBoard .* at http")

	_, link := forwardFrom(t, laptop, "6006")
	b := openBrowser(t, laptop, link)
	// The table under the chart has the run's last value.
	b.await(`/val_loss[^]*centroid[^]*0\.125/.test(document.querySelector("scalar-card")?.innerText)`)
}

// execute runs code in JupyterLab's console, over the kernel's WebSocket, and waits for its output.
func (b browser) execute(code, output string) {
	b.t.Helper()
	const console = `[...window.jupyterapp.shell.widgets("main")].find((w) => w.console).console`
	b.await(console + `.sessionContext.session.kernel.connectionStatus === "connected"`)
	b.eval(console + `.inject("` + code + `")`)
	b.await(`[...document.querySelectorAll(".jp-OutputArea-output")].some((e) => e.innerText.trim() === "` + output + `")`)
}

func TestJupyterLabThroughAForwardedPortAndAnOutage(t *testing.T) {
	laptop, node := Pair(t)
	must(t, os.WriteFile(filepath.Join(node.Dir, "only-on-the-node.txt"), nil, 0o644))
	node.Worker(t, "--allow", "jupyter", "--allow-port", "8888")
	server := runAsJob(t, laptop, "jupyter", "lab", "--no-browser", "--port", "8888", "--allow-root", "--expose-app-in-browser")
	const login = `http://127.0.0.1:8888/(lab\?token=\w+)\n`
	Await(t, server, login)

	// The link has another port than the one that the server knows of.
	forward, link := forwardFrom(t, laptop, "0:8888")
	b := openBrowser(t, laptop, link+server.Await(t, login))
	b.await(`document.querySelector(".jp-DirListing").innerText.includes("only-on-the-node.txt")`)
	b.await(`document.querySelector(".jp-LauncherCard[data-category=Console]").click() === undefined`)
	b.execute("kept = 6 * 7; kept", "42")

	must(t, laptop.Host.DropAll())
	forward.Await(t, "Reconnecting")
	must(t, laptop.Host.Heal())
	forward.Await(t, "Reconnected")
	b.execute("kept + 1", "43")
}
