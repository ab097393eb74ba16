package server

import (
	"cmp"
	"context"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// query is an FS_RESOLVE: a search of the mounts for a file's name.
type query struct {
	pattern  string // in lower case
	wildcard bool
	size     int64 // 0 if unknown
	depth    int
	mount    string
}

// allMounts is the label by which a client searches every mount.
const allMounts = "all"

var wildcards = regexp.MustCompile(`[*?]|\[[^\]]*\]`)

// parseQuery reads pattern::size::depth::mount, of which the last three may be
// empty or absent.
func parseQuery(args string) (query, error) {
	fields := append(strings.SplitN(args, wire.Sep, 4), "", "", "")
	// Clients send a name, or the path that the file has on their own machine.
	name := fields[0][strings.LastIndexAny(fields[0], `/\`)+1:]
	if name == "" || len(name) > maxPattern {
		return query{}, room.Errorf(room.CodeBadRequest, "a search needs a file name or pattern of 1 to %d bytes", maxPattern)
	}
	q := query{pattern: strings.ToLower(name), wildcard: wildcards.MatchString(name), mount: fields[3]}
	if strings.EqualFold(q.mount, allMounts) {
		q.mount = ""
	}
	if q.wildcard && utf8.RuneCountInString(wildcards.ReplaceAllString(name, "")) < wire.MinLiterals {
		return q, room.Errorf(wire.CodeTooBroad, "a pattern needs at least %d characters beside its wildcards", wire.MinLiterals)
	}
	size, sizeErr := strconv.ParseUint(cmp.Or(fields[1], "0"), 10, 63)
	depth, depthErr := strconv.ParseUint(cmp.Or(fields[2], strconv.Itoa(wire.DefaultSearchDepth)), 10, 31)
	if sizeErr != nil || depthErr != nil {
		return q, room.Errorf(room.CodeBadRequest, "a search's size and depth are whole numbers, or empty")
	}
	q.size = int64(size)
	q.depth = min(int(depth), maxSearchDepth)
	return q, nil
}

// match rates a file. The kind of match counts most, and then the size.
func (q query) match(file room.Entry) (kind string, score int) {
	name := strings.ToLower(file.Name)
	switch {
	case name == q.pattern:
		kind, score = "exact", 100
	case q.wildcard && globMatches(q.pattern, name):
		kind, score = "wildcard", 60
	case strings.Contains(name, q.pattern):
		kind, score = "substring", 20
	default:
		return "", 0
	}
	if q.size > 0 && file.Size == q.size {
		score += 30
	}
	return kind, score
}

func globMatches(pattern, name string) bool {
	ok, err := path.Match(strings.ReplaceAll(pattern, "[!", "[^"), name)
	return ok && err == nil
}

func (s *session) resolve(ctx context.Context, args string) error {
	q, err := parseQuery(args)
	if err != nil {
		return s.refuse(ctx, err)
	}
	welcome, err := s.worker.Welcome(ctx)
	if err != nil {
		return s.refuse(ctx, err)
	}
	find := search{
		session: s,
		query:   q,
		seen:    map[string]bool{},
		result:  wire.Resolution{Candidates: []wire.Candidate{}},
	}
	for _, m := range welcome.Worker.Mounts {
		if q.mount == "" || q.mount == m.Label {
			find.enqueue(m.Path, 0)
		}
	}
	if len(find.queue) == 0 {
		return s.refuse(ctx, room.Errorf(wire.CodeMountNotFound, "no mount is labelled %.80q", q.mount))
	}
	result := find.run(ctx)
	for len(wire.VerbResolved+wire.Sep+wire.AsJSON(result)) > wire.MaxMessage {
		result.Candidates = result.Candidates[:len(result.Candidates)-1]
		result.Truncated = true
	}
	return s.Say(ctx, wire.VerbResolved, wire.AsJSON(result))
}

// search walks the mounts breadth first, through list requests, so it sees no
// more than its peer could by browsing.
type search struct {
	session *session
	query   query
	queue   []folder
	seen    map[string]bool // mounts may lie inside one another
	result  wire.Resolution
}

type folder struct {
	path  string
	depth int
}

func (f *search) enqueue(path string, depth int) {
	switch {
	case depth > f.query.depth || f.seen[path]:
	case len(f.seen) >= maxSearchFolders:
		f.result.Truncated = true
	default:
		f.seen[path] = true
		f.queue = append(f.queue, folder{path, depth})
	}
}

func (f *search) run(ctx context.Context) wire.Resolution {
	start := time.Now()
	ctx, cancel := context.WithTimeout(ctx, wire.SearchTimeout)
	defer cancel()
	for i := 0; i < len(f.queue) && ctx.Err() == nil; i++ {
		f.scan(ctx, f.queue[i])
	}
	f.result.Timeout = ctx.Err() != nil
	f.result.Millis = time.Since(start).Milliseconds()
	return f.result
}

// scan passes over a folder that cannot be listed.
func (f *search) scan(ctx context.Context, dir folder) {
	request := room.ListRequest{Path: dir.path}
	for {
		var page room.ListReply
		if f.session.worker.Call(ctx, room.TypeList, request, &page) != nil {
			return
		}
		for _, e := range page.Entries {
			if e.Dir {
				f.enqueue(filepath.Join(dir.path, e.Name), dir.depth+1)
			} else if kind, score := f.query.match(e); score > 0 {
				f.keep(wire.Candidate{
					Path:     filepath.Join(dir.path, e.Name),
					Name:     e.Name,
					Size:     e.Size,
					Modified: wire.Seconds(e.Modified),
					Match:    kind,
					Score:    score,
				})
			}
		}
		request.Offset += len(page.Entries)
		if !page.More || len(page.Entries) == 0 {
			return
		}
	}
}

// keep holds the best candidates; among equals, those found first.
func (f *search) keep(c wire.Candidate) {
	best := append(f.result.Candidates, c) //nolint:gocritic // Assigned back below.
	slices.SortStableFunc(best, func(a, b wire.Candidate) int { return b.Score - a.Score })
	f.result.Truncated = f.result.Truncated || len(best) > wire.MaxCandidates
	f.result.Candidates = best[:min(len(best), wire.MaxCandidates)]
}
