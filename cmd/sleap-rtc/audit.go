package main

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client/admin"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func auditCommand() *cli.Command {
	return &cli.Command{
		Name:  "audit",
		Usage: "show who did what on the room's workers; needs the secret",
		Description: "A name is proven only by a personal key. Any other is marked as claimed.\n" +
			"The actions are " + strings.Join(room.AuditActions, ", ") + ".",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "who", Usage: "only what was done under this `NAME`"},
			&cli.StringSliceFlag{Name: "action", Usage: "only this `ACTION`; several may be given"},
			&cli.StringFlag{Name: "match", Usage: "only entries with this `TEXT` in their path, job, port or address"},
			&cli.StringFlag{Name: "since", Usage: "only from this `TIME` on: 7d, 12h, or a date with or without a time of day"},
			&cli.StringFlag{Name: "until", Usage: "only before this `TIME`"},
			&cli.IntFlag{Name: "limit", Value: 200, Usage: "only the newest `N` entries; 0 shows all"},
		}, ownerFlags("worker")...),
		Action: showAudit,
	}
}

func showAudit(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	query, err := auditQuery(c)
	if err != nil {
		return err
	}
	opts, err := ownerOptions(c)
	if err != nil {
		return err
	}
	audit, err := admin.ReadAudit(c.Context, opts, query)
	if err != nil {
		return err
	}
	if len(audit.Answers) == 0 && len(audit.Misses) == 1 {
		return audit.Misses[0].Err
	}
	header := []string{"TIME", "WORKER", "WHO", "KEY", "FROM", "ACTION", "WHAT"}
	if len(audit.Entries) > 0 {
		if err := printList(c, audit.Entries, header, auditCells); err != nil {
			return err
		}
	}
	warnOfMisses(audit.Round)
	for _, answer := range audit.Answers {
		if answer.Reply.Lost > 0 {
			warnf("worker %s could not write %d entries; look at its disk", answer.Worker, answer.Reply.Lost)
		}
	}
	switch unreached := audit.Unreached(); {
	case len(audit.Answers) == 0:
		return fault.New(fault.Unreachable, "no worker of room %s has shown its audit", opts.RoomName).
			Hint("each worker keeps its own; `sleap-rtc doctor` tests the way to them")
	case audit.More:
		notef("older entries fit too; raise --limit, or narrow it down")
	case len(audit.Entries) == 0 && len(unreached) == 0:
		notef("no entries")
	}
	return nil
}

func auditQuery(c *cli.Context) (q room.AuditRequest, err error) {
	q.Name = strings.TrimSpace(c.String("who"))
	q.Text = c.String("match")
	q.Actions = splitLists(c.StringSlice("action")...)
	q.Limit = c.Int("limit")
	if q.Limit < 0 {
		return q, usagef(c, "--limit cannot be negative")
	}
	for _, action := range q.Actions {
		// The types of other requests have a hyphen.
		if !slices.Contains(room.AuditActions, action) && !strings.Contains(action, "-") {
			return q, usagef(c, "--action is one of %s, not %q", strings.Join(room.AuditActions, ", "), clipIfLong(action))
		}
	}
	if q.Since, err = momentFlag(c, "since"); err != nil {
		return q, err
	}
	q.Until, err = momentFlag(c, "until")
	return q, err
}

// momentFlag returns Unix milliseconds, or 0 if the flag is not given.
func momentFlag(c *cli.Context, flag string) (int64, error) {
	text := strings.TrimSpace(c.String(flag))
	if text == "" {
		return 0, nil
	}
	if span, err := parseSpan(text); err == nil {
		return time.Now().Add(-span).UnixMilli(), nil
	}
	for _, layout := range []string{time.DateOnly, "2006-01-02 15:04", time.DateTime, time.RFC3339} {
		if moment, err := time.ParseInLocation(layout, text, time.Local); err == nil {
			return moment.UnixMilli(), nil
		}
	}
	return 0, usagef(c, "--%s is a time such as 7d, 12h, 2031-05-20 or \"2031-05-20 14:30\"", flag)
}

func auditCells(e admin.Entry) []string {
	// The mark comes first, where no name can imitate or displace it.
	who := cmp.Or(e.Name, "-")
	if e.Name != "" && !e.Proven {
		who = "(claimed) " + e.Name
	}
	from := cmp.Or(e.Address, "-")
	if e.Via != "" {
		from += " via " + e.Via
	}
	action := e.Action
	switch {
	case e.Action == room.AuditRefuse:
		action += " (" + e.Error + ")"
	case e.Error != "":
		action += " (failed: " + e.Error + ")"
	case e.Action == room.AuditAdmit && e.Role == room.ReadOnly:
		action += " (read-only)"
	}
	what := e.Target
	if e.Detail != "" {
		what += " (" + e.Detail + ")"
	}
	return []string{time.UnixMilli(e.Time).Format(time.DateTime), e.Worker, who, cmp.Or(string(e.Key), "-"), from, action, what}
}
