package main

import (
	"cmp"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

func roomFlag() cli.Flag {
	return &cli.StringFlag{
		Name:    "room",
		Aliases: []string{"room-id", "r"},
		Usage:   "the `ROOM`'s name",
		EnvVars: []string{"SLEAP_RTC_ROOM"},
	}
}

func roomSecretFlag() cli.Flag {
	return &cli.StringFlag{
		Name:  "room-secret",
		Usage: "the room's `SECRET`; other users can see it in ps, so prefer $SLEAP_ROOM_SECRET or a saved one",
	}
}

func relayFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{
			Name:        "relay",
			Usage:       "the relay's `URL`, or $SLEAP_RTC_SIGNALING_WS, or the saved one",
			DefaultText: keyring.DefaultRelayURL,
		},
		caFileFlag(),
	}
}

func caFileFlag() cli.Flag {
	return &cli.StringFlag{
		Name:    "ca-file",
		Usage:   "also trust the certificates in this PEM `FILE`",
		EnvVars: []string{"SLEAP_RTC_CA_FILE"},
	}
}

func networkFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringSliceFlag{
			Name:    "ice-interface",
			Usage:   "use only this network interface: a `NAME`, or loopback",
			EnvVars: []string{"SLEAP_RTC_ICE_INTERFACE"},
		},
		&cli.StringFlag{Name: "udp-ports", Usage: "use only the local UDP ports `MIN-MAX`", EnvVars: []string{"SLEAP_RTC_UDP_PORTS"}},
		&cli.StringSliceFlag{Name: "ice-server", Usage: "also use the STUN or TURN server at `URL`, or $SLEAP_RTC_ICE_SERVER"},
	}
}

func clientFlags() []cli.Flag {
	return slices.Concat([]cli.Flag{
		roomFlag(),
		&cli.StringFlag{
			Name:    "worker",
			Aliases: []string{"worker-id"},
			Usage:   "use the worker with this `NAME`",
			EnvVars: []string{"SLEAP_RTC_WORKER"},
		},
		&cli.BoolFlag{
			Name:               "auto-select",
			Usage:              "use the least busy worker, as jobs do anyway",
			EnvVars:            []string{"SLEAP_RTC_AUTO_SELECT"},
			DisableDefaultText: true,
		},
		&cli.IntFlag{
			Name:        "min-gpu-memory",
			Usage:       "use only a worker with this many `MB` of GPU memory",
			EnvVars:     []string{"SLEAP_RTC_MIN_GPU_MEMORY"},
			Base:        10,
			DefaultText: "any",
		},
		roomSecretFlag(),
		&cli.StringFlag{Name: "token", Usage: "a sharing worker's `TOKEN` in place of the secret, or $SLEAP_ROOM_TOKEN"},
		&cli.StringFlag{
			Name:    "verify-worker",
			Value:   string(client.VerifyAuto),
			Usage:   "`auto`, require or off: must the worker prove that it holds the secret",
			EnvVars: []string{"SLEAP_RTC_VERIFY_WORKER"},
		},
		&cli.StringFlag{
			Name:        "as",
			Usage:       "the `NAME` that others in the room see",
			DefaultText: "your user name",
			EnvVars:     []string{"SLEAP_RTC_AS"},
		},
	}, relayFlags(), networkFlags(), []cli.Flag{jsonFlag(), verboseFlag()})
}

// flagOrEnv is for secrets and URLs. Their flags have no EnvVars, as the help would then print the value.
func flagOrEnv(c *cli.Context, flag, variable string) string {
	return strings.TrimSpace(cmp.Or(c.String(flag), os.Getenv(variable)))
}

func networkSettings(c *cli.Context) (peer.Network, error) {
	n := peer.Network{Interfaces: splitLists(c.StringSlice("ice-interface")...), ICEServers: c.StringSlice("ice-server")}
	if len(n.ICEServers) == 0 {
		n.ICEServers = splitLists(os.Getenv("SLEAP_RTC_ICE_SERVER"))
	}
	ports := strings.TrimSpace(c.String("udp-ports"))
	if ports == "" {
		return n, nil
	}
	from, to, _ := strings.Cut(strings.ReplaceAll(ports, ":", "-"), "-")
	low, lowErr := strconv.ParseUint(strings.TrimSpace(from), 10, 16)
	high, highErr := strconv.ParseUint(strings.TrimSpace(cmp.Or(to, from)), 10, 16)
	if lowErr != nil || highErr != nil || low == 0 || low > high {
		return n, fault.New(fault.Usage, "--udp-ports %q is not a range of ports", ports).Hint("write it as 50000-50100")
	}
	n.PortMin, n.PortMax = uint16(low), uint16(high)
	return n, nil
}

func splitLists(lists ...string) []string {
	return strings.Fields(strings.ReplaceAll(strings.Join(lists, " "), ",", " "))
}
