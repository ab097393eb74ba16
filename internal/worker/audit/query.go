package audit

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
)

// Query returns one page of the entries that fit, newest first.
func (l *Log) Query(ctx context.Context, q room.AuditRequest) (room.AuditReply, error) {
	if q.Limit <= 0 || q.Limit > pageEntries {
		q.Limit = pageEntries
	}
	var found []room.AuditEntry
	for _, s := range l.shelves() {
		some, err := s.newest(ctx, q)
		if err != nil {
			return room.AuditReply{}, room.Errorf(room.CodeFailed, "the audit cannot be read: %v", err)
		}
		found = append(found, some...)
	}
	slices.SortFunc(found, func(a, b room.AuditEntry) int { return cmp.Compare(b.Seq, a.Seq) })

	reply := room.AuditReply{Entries: []room.AuditEntry{}}
	size := 0
	for _, entry := range found {
		if len(reply.Entries) == q.Limit || size >= pageBytes {
			reply.More = true
			break
		}
		encoded, _ := json.Marshal(entry) // It came from JSON.
		size += len(encoded)
		reply.Entries = append(reply.Entries, entry)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	reply.Lost = l.lost
	return reply, nil
}

// newest returns one entry more than the limit, if there are as many.
func (s *shelf) newest(ctx context.Context, q room.AuditRequest) (found []room.AuditEntry, err error) {
	numbers, err := s.numbers()
	if err != nil {
		return nil, err
	}
	for _, number := range numbers {
		if q.Before != 0 && s.firstSeq(number) >= q.Before {
			continue
		}
		entries, err := s.read(number)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if fits(entry, q) {
				found = append(found, entry)
			}
			if len(found) > q.Limit {
				return found, nil
			}
		}
	}
	return found, nil
}

func fits(e room.AuditEntry, q room.AuditRequest) bool {
	switch {
	case q.Before != 0 && e.Seq >= q.Before:
		return false
	case e.Time < q.Since, q.Until != 0 && e.Time >= q.Until:
		return false
	case len(q.Actions) > 0 && !slices.Contains(q.Actions, e.Action):
		return false
	case q.Name != "" && !people.SameName(e.Name, q.Name):
		return false
	}
	return strings.Contains(e.Target, q.Text) || strings.Contains(e.Detail, q.Text) || strings.Contains(e.Address, q.Text)
}
