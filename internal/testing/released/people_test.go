//go:build linux

package released

import (
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestPersonalKeysBesideTheFirstRelease(t *testing.T) {
	t.Parallel()
	first, today := testenv.Released(t), testenv.Binary(t)
	hosts, secret := netlab.Hosts(t, 3), "SLEAP_ROOM_SECRET="+secrets.Generate().Reveal()
	newMachine(t, hosts[2], hosts[2], first).relay()
	newMachine(t, hosts[1], hosts[2], first, secret).worker("--mount", t.TempDir())
	owner := newMachine(t, hosts[0], hosts[2], today, secret)
	line := regexp.MustCompile(`sleap-rtc-invite1-\w+`).FindString(owner.run(0, "", "room", "invite", "--for", "user1"))
	person := newMachine(t, hosts[0], hosts[2], today, "SLEAP_RTC_INVITATION="+line)
	if said := person.run(77, "", "client"); !strings.Contains(said, "too old for personal keys") {
		t.Errorf("the refusal is not explained:\n%s", said)
	}

	newMachine(t, hosts[1], hosts[2], today, secret).worker("--mount", t.TempDir(), "--name", "gpu2")
	person.want("gpu2 (verified)", "client")
	newMachine(t, hosts[0], hosts[2], first, secret).want("gpu2", "client", "--worker", "gpu2", "--as", "user2")
	owner.want("(claimed) user2", "audit")
	owner.want("worker gpu1 is too old", "room", "revoke", "user1")
	if said := person.run(77, "", "client"); !strings.Contains(said, "revoked") {
		t.Errorf("the revocation is not named:\n%s", said)
	}
}
