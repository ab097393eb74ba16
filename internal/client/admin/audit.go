package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// maxEntries is more than a worker keeps.
const maxEntries = 2_000_000

// Entry is an entry of the audit, and the worker that made it.
type Entry struct {
	Worker string `json:"worker"`
	room.AuditEntry
}

// Audit is what the workers have recorded.
type Audit struct {
	// Entries are in the order of their times. More says that older ones fit too.
	Entries []Entry
	More    bool
	Round[room.AuditReply]
}

// ReadAudit returns the newest q.Limit entries that fit, or with 0 all of them.
func ReadAudit(ctx context.Context, opts client.Options, q room.AuditRequest) (a Audit, err error) {
	if opts.People() == nil {
		return a, errNoSecret
	}
	q.Limit = cmp.Or(q.Limit, maxEntries)
	a.Round = askAll(ctx, opts, "an audit", func(c *client.Client) (room.AuditReply, error) { return readPages(ctx, c, q) })
	for _, answer := range a.Answers {
		a.More = a.More || answer.Reply.More
		for _, entry := range slices.Backward(answer.Reply.Entries) {
			a.Entries = append(a.Entries, Entry{answer.Worker, entry})
		}
	}
	slices.SortStableFunc(a.Entries, func(x, y Entry) int { return cmp.Compare(x.Time, y.Time) })
	if surplus := len(a.Entries) - q.Limit; surplus > 0 {
		a.Entries = a.Entries[surplus:]
		a.More = true
	}
	return a, a.Err
}

func readPages(ctx context.Context, c *client.Client, q room.AuditRequest) (all room.AuditReply, err error) {
	for {
		var page room.AuditReply
		bounded, cancel := context.WithTimeout(ctx, requestTimeout)
		err := c.Call(bounded, room.TypeAudit, q, &page)
		cancel()
		if err != nil {
			return all, err
		}
		all.Entries = append(all.Entries, page.Entries...)
		all.More = page.More
		all.Lost = page.Lost
		q.Limit -= len(page.Entries)
		if !page.More || len(page.Entries) == 0 || q.Limit <= 0 {
			return all, nil
		}
		q.Before = page.Entries[len(page.Entries)-1].Seq
	}
}
