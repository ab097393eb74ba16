package netlab

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// Hosts returns n hosts on one switch for the length of a test, which is
// skipped where that cannot be had. A sleap-rtc process in one of them wants
// SLEAP_RTC_ICE_INTERFACE set to Device.
func Hosts(t testing.TB, n int) []*Host {
	t.Helper()
	testenv.Root(t)
	for _, program := range []string{"ip", "nsenter", "nft"} {
		testenv.Program(t, program)
	}
	lab, err := New()
	if err != nil {
		testenv.Missing(t, "needs network namespaces: %v", err)
	}
	t.Cleanup(lab.Close)
	hosts := make([]*Host, n)
	for i := range hosts {
		if hosts[i], err = lab.Host(); err != nil {
			t.Fatal(err)
		}
	}
	return hosts
}
