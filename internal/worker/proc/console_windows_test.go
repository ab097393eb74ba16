package proc

import (
	"io"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// interruptOnOutput asks for Ctrl-C once the program has written something.
type interruptOnOutput chan struct{}

func (c interruptOnOutput) Write(data []byte) (int, error) {
	select {
	case c <- struct{}{}:
	default:
	}
	return len(data), nil
}

// The test starts itself as a runner, which starts it again as a trainer.
func TestADetachedProcessHasItsOwnConsoleAndInterruptsThroughIt(t *testing.T) {
	const role, interrupted = "CONSOLE_TEST_ROLE", 42
	self, _ := os.Executable()
	argv := []string{self, "-test.run=^" + t.Name() + "$"}
	switch os.Getenv(role) {
	case "trainer":
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt)
		_, _ = os.Stdout.WriteString("ready\n")
		<-signals
		os.Exit(interrupted)
	case "runner":
		var pids [16]uint32
		list := windows.NewLazySystemDLL("kernel32.dll").NewProc("GetConsoleProcessList")
		count, _, _ := list.Call(uintptr(unsafe.Pointer(&pids)), uintptr(len(pids)))
		if count == 0 || slices.Contains(pids[:], uint32(os.Getppid())) {
			t.Fatalf("the console has %d processes, %v; want one without the parent", count, pids)
		}
		testenv.NotOnWine(t, "its consoles refuse to send Ctrl-Break")
		ready := make(interruptOnOutput, 1)
		env := append(os.Environ(), role+"=trainer")
		exit, err := Run(t.Context(), Command{Path: self, Argv: argv, Env: env, Stdout: ready, Stderr: io.Discard, Interrupt: ready})
		if err != nil || exit.Code != interrupted {
			t.Fatalf("the trainer ended with %+v (%v), want its own code %d", exit, err, interrupted)
		}
	default:
		runner := exec.CommandContext(t.Context(), self, argv[1])
		runner.Env = append(os.Environ(), role+"=runner")
		runner.SysProcAttr = Detached()
		if out, err := runner.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
}
