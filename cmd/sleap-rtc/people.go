package main

import (
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/admin"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
)

// ownerFlags are those of clientFlags that mean something to a holder of the secret who asks every worker.
func ownerFlags(keep ...string) []cli.Flag {
	return slices.DeleteFunc(clientFlags(), func(f cli.Flag) bool {
		name := f.Names()[0]
		unused := []string{"worker", "auto-select", "min-gpu-memory", "token", "verify-worker"}
		return slices.Contains(unused, name) && !slices.Contains(keep, name)
	})
}

// ownerOptions is clientOptions for what only the secret may do.
func ownerOptions(c *cli.Context) (client.Options, error) {
	opts, err := roomOptions(c)
	if err != nil {
		return opts, err
	}
	if opts.Secret, err = findSecret(c, opts.RoomName); err != nil {
		return opts, err
	}
	if !opts.Secret.Secret.IsZero() {
		return opts, nil
	}
	if err := refusePersonalKey(c, opts.RoomName); err != nil {
		return opts, err
	}
	if err := keyring.CheckAlias(opts.RoomName, opts.Room, opts.Secret); err != nil {
		return opts, err
	}
	return opts, opts.MissingSecret()
}

func openRoster(c *cli.Context) (*admin.Roster, error) {
	opts, err := ownerOptions(c)
	if err != nil {
		return nil, err
	}
	return admin.OpenRoster(opts, warnf)
}

// maxMisses is how many workers that take no personal keys are reported one by one. Strangers may be many.
const maxMisses = 5

func warnOfMisses[T any](round admin.Round[T]) {
	others := 0
	for _, miss := range round.Misses {
		if !miss.Matters {
			others++
		}
		switch {
		case !miss.Matters && others > maxMisses:
		case strings.Contains(miss.Err.Error(), "worker "+miss.Worker):
			warnf("%v", miss.Err)
		default:
			warnf("worker %s: %v", miss.Worker, miss.Err)
		}
	}
	if others > maxMisses {
		warnf("%d more workers were left out", others-maxMisses)
	}
}

func warnOfLists(round admin.Round[room.PeopleReply]) {
	if round.Err != nil {
		warnf("%v", round.Err)
	}
	warnOfMisses(round)
	for _, answer := range round.Answers {
		if answer.Reply.Problem != "" {
			warnf("worker %s refuses every personal key: %s", answer.Worker, answer.Reply.Problem)
		}
	}
}

func peopleCommand() *cli.Command {
	return &cli.Command{
		Name:        "people",
		Usage:       "list who has been given a personal key, and when each was last seen",
		Description: "It also brings every worker's list of revocations up to date.",
		Flags:       ownerFlags(),
		Action:      listPeople,
	}
}

func listPeople(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	roster, err := openRoster(c)
	if err != nil {
		return err
	}
	round := roster.Exchange(c.Context, "")
	if c.Err() != nil {
		return c.Err()
	}
	warnOfLists(round)
	all := roster.People(round.Answers)
	if len(all) == 0 {
		notef("nobody has a personal key; `sleap-rtc room invite --for NAME` makes one")
		return nil
	}
	unseen := "never"
	if len(round.Answers) == 0 || len(round.Unreached()) > 0 {
		unseen = "unknown"
	}
	return printList(c, all, []string{"NAME", "ROLE", "STATE", "INVITED", "EXPIRES", "LAST SEEN"}, func(p admin.Person) []string {
		role, state, seen := room.ReadWrite, p.State, unseen
		if p.ReadOnly {
			role = room.ReadOnly
		}
		if state == admin.Active && p.ExpiresSoon(time.Now()) {
			state = "expires soon"
		}
		if p.LastSeen != 0 {
			seen = toTheMinute(p.LastSeen) + " on " + p.SeenOn
		}
		return []string{p.Name, string(role), state, toTheMinute(p.Issued), p.Until(), seen}
	})
}

func toTheMinute(unixMilli int64) string { return time.UnixMilli(unixMilli).Format("2006-01-02 15:04") }

func revokeCommand() *cli.Command {
	return &cli.Command{
		Name:      "revoke",
		Usage:     "end all personal keys of a person, on every worker",
		ArgsUsage: "NAME",
		Description: "Their connections end and their queued jobs are cancelled. Running jobs are listed, and go on.\n" +
			"If a worker cannot be reached, the exit code is 69, and the revocation reaches it later.",
		Flags:  ownerFlags(),
		Action: revoke,
	}
}

// revocationRow is the JSON result of revoke, for one worker.
type revocationRow struct {
	Name      string            `json:"name"`
	Worker    string            `json:"worker"`
	Reached   bool              `json:"reached"`
	Cancelled []string          `json:"cancelled,omitempty"`
	Running   []room.RunningJob `json:"running,omitempty"`
}

func revoke(c *cli.Context) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	name, err := people.ParseName(c.Args().First())
	if err != nil {
		return usagef(c, "%v", err)
	}
	roster, err := openRoster(c)
	if err != nil {
		return err
	}
	round, err := roster.Revoke(c.Context, name)
	if err != nil {
		return err
	}
	for _, answer := range round.Answers {
		if err := printRevoked(c, name, answer); err != nil {
			return err
		}
	}
	warnOfLists(round)
	if !roster.Knows(name) {
		warnf("no invitation for %s is known here or on those workers; check the name with `sleap-rtc room people`", name)
	}
	notef("whoever could run a job could have copied the room's secret; only `sleap-rtc room create-secret --force` ends that")
	return reportUnreached(c, name, round)
}

func printRevoked(c *cli.Context, name string, answer admin.Answer[room.PeopleReply]) error {
	reply := answer.Reply
	row := revocationRow{Name: name, Worker: answer.Worker, Reached: true, Cancelled: reply.Cancelled, Running: reply.Running}
	if err := printOutcome(c, row, "%s is revoked on worker %s", name, answer.Worker); err != nil {
		return err
	}
	if !c.Bool("json") {
		for _, id := range reply.Cancelled {
			resultf("  cancelled: %s", id)
		}
		for _, job := range reply.Running {
			resultf("  still running: %s  %s", job.ID, job.Summary)
		}
	}
	if len(reply.Running) > 0 {
		hintf("`sleap-rtc cancel JOB` ends a running job")
	}
	if slices.Contains(reply.OtherKeys, room.KeyToken) {
		warnf("worker %s also takes tokens; restart it if %s has one", answer.Worker, name)
	}
	if slices.Contains(reply.OtherKeys, room.KeyAuthorized) {
		warnf("worker %s also takes --authorized-keys; remove the line of %s, if there is one", answer.Worker, name)
	}
	return nil
}

func reportUnreached(c *cli.Context, name string, round admin.Round[room.PeopleReply]) error {
	unreached := round.Unreached()
	if c.Bool("json") {
		for _, worker := range unreached {
			if err := printJSON(revocationRow{Name: name, Worker: worker}); err != nil {
				return err
			}
		}
	}
	where := strings.Join(unreached, ", ")
	switch {
	case len(unreached) > 0:
	case len(round.Answers) == 0:
		where = "any worker"
	default:
		return nil
	}
	return fault.New(fault.Unreachable, "the revocation of %s is saved, but is not confirmed by %s", name, where).
		Hint("a worker that comes back gets it from one that has it, or from your next connection to it").
		Hint("run this command again to be sure; `sleap-rtc room people` also tries every worker")
}
