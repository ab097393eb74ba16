package peer

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestOnlyARefusalIsLoggedAsOne(t *testing.T) {
	endpoint, log := startRelay(t), new(testenv.Buffer)
	logger := slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	listen(t, ListenConfig{Relay: endpoint, Secret: secret, Logger: logger})

	loser := stranger(t, endpoint)
	hear(t, loser, "AUTH_CHALLENGE::")
	loser.link.end(errClosed) // as a dialer ends a link that lost its race
	testenv.Eventually(t, "the end of the link", func() bool { return strings.Contains(log.String(), "before its handshake") })
	if strings.Contains(log.String(), "not admitted") {
		t.Errorf("a link that lost is logged as a refusal:\n%s", log)
	}

	wrong := stranger(t, endpoint)
	hear(t, wrong, "AUTH_CHALLENGE::")
	say(t, wrong, "AUTH_RESPONSE::AAAA")
	testenv.Eventually(t, "the refusal", func() bool { return strings.Contains(log.String(), "not admitted") })
}
