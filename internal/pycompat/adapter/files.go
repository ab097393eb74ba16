package adapter

import (
	"context"
	"encoding/json"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// askFiles asks one of the FS_ questions and decodes its answer.
func (a *adapter) askFiles(ctx context.Context, want string, answer any, message ...string) error {
	verb, args, err := a.ask(ctx, question{answers: []string{want, wire.VerbError}}, message...)
	switch {
	case err != nil:
		return err
	case verb == wire.VerbError:
		return filesError(args)
	case json.Unmarshal([]byte(args), answer) != nil:
		return room.Errorf(room.CodeFailed, "worker %s sent a %s that cannot be read", a.name(), verb)
	}
	return nil
}

func filesError(args string) *room.Error {
	code, text, _ := strings.Cut(args, wire.Sep)
	text = wire.Explain(text, "")
	switch code {
	case wire.CodeAccessDenied:
		return room.Errorf(room.CodeNotAllowed, "%s", text).WithHint("`sleap-rtc client` lists the worker's mounts")
	case wire.CodePathNotFound:
		return room.Errorf(room.CodeNotFound, "%s", text)
	}
	return room.Errorf(room.CodeFailed, "%s", text)
}

func (a *adapter) workerInfo(ctx context.Context) (*wire.WorkerInfo, error) {
	if a.info == nil {
		var info wire.WorkerInfo
		if err := a.askFiles(ctx, wire.VerbInfo, &info, wire.VerbGetInfo); err != nil {
			return nil, err
		}
		// The worker names wherever it was started, but refuses every path outside its mounts.
		served := slices.ContainsFunc(info.Mounts, func(m wire.Mount) bool { return holds(m.Path, info.WorkingDir) })
		switch {
		case len(info.Mounts) == 0:
			info.WorkingDir = ""
		case !served:
			info.WorkingDir = info.Mounts[0].Path
		}
		a.info = &info
	}
	return a.info, nil
}

// holds reports whether p is dir or lies inside it.
func holds(dir, p string) bool {
	asFolder := func(p string) string { return strings.TrimRight(strings.ReplaceAll(p, `\`, "/"), "/") + "/" }
	return p != "" && strings.HasPrefix(asFolder(p), asFolder(dir))
}

var windowsRoot = regexp.MustCompile(`^([A-Za-z]:|[\\/])[\\/]`)

// absolute makes a path mean what it would on our own worker. A Python worker
// would start from wherever it was run.
func (a *adapter) absolute(ctx context.Context, p string) (string, error) {
	if !path.IsAbs(p) && !windowsRoot.MatchString(p) {
		info, err := a.workerInfo(ctx)
		if err != nil {
			return "", err
		}
		if info.WorkingDir == "" {
			return "", room.Errorf(room.CodeNotAllowed, "worker %s has no mounts, so it refuses every path", a.name()).
				WithHint("add [[worker.io.mounts]] to its config.toml")
		}
		p = info.WorkingDir + "/" + p
	}
	if windowsRoot.MatchString(p) {
		return slashpath.Clean(strings.ReplaceAll(p, `\`, "/")), nil
	}
	return path.Clean(p), nil
}

// argument makes a path absolute, and refuses one that a verb's separators would split.
func (a *adapter) argument(ctx context.Context, p string) (string, error) {
	p, err := a.absolute(ctx, p)
	if err == nil && (strings.Contains(p, wire.Sep) || strings.HasSuffix(p, ":")) {
		return "", a.unsupported("cannot be sent a path that has two colons in a row or ends in one").WithHint("use another name")
	}
	return p, err
}

func (a *adapter) list(ctx context.Context, request room.ListRequest) (room.ListReply, error) {
	dir, err := a.argument(ctx, request.Path)
	if err != nil {
		return room.ListReply{}, err
	}
	var page wire.Listing
	if err := a.askFiles(ctx, wire.VerbListing, &page, wire.VerbListDir, dir, strconv.Itoa(request.Offset)); err != nil {
		return room.ListReply{}, err
	}
	reply := room.ListReply{
		Path:    dir,
		Entries: []room.Entry{},
		Total:   page.Total,
		More:    page.More && len(page.Entries) > 0,
	}
	for _, e := range page.Entries {
		if request.Limit > 0 && len(reply.Entries) == request.Limit {
			reply.More = true
			break
		}
		entry := room.Entry{
			Name:     e.Name,
			Dir:      e.Type == wire.EntryFolder,
			Size:     e.Size,
			Modified: int64(e.Modified * 1000),
		}
		reply.Entries = append(reply.Entries, entry)
	}
	return reply, nil
}

// stat has no verb. A path that can be listed is a folder, and any other is
// looked for in its parent.
func (a *adapter) stat(ctx context.Context, request room.PathRequest) (room.StatReply, error) {
	p, err := a.argument(ctx, request.Path)
	if err != nil {
		return room.StatReply{}, err
	}
	_, err = a.list(ctx, room.ListRequest{Path: p})
	if err == nil {
		return room.StatReply{Path: p, Entry: room.Entry{Name: path.Base(p), Dir: true}}, nil
	}
	if room.HasCode(err, room.CodeNotAllowed) {
		return room.StatReply{}, err
	}
	scan := room.ListRequest{Path: slashpath.Dir(p)}
	for scan.Offset < maxStatScan {
		page, err := a.list(ctx, scan)
		if err != nil && !room.HasCode(err, room.CodeNotFound) {
			return room.StatReply{}, err
		}
		for _, e := range page.Entries {
			if e.Name == path.Base(p) {
				return room.StatReply{Path: p, Entry: e}, nil
			}
		}
		scan.Offset += len(page.Entries)
		if !page.More {
			return room.StatReply{}, room.Errorf(room.CodeNotFound, "%s does not exist on worker %s", p, a.name())
		}
	}
	return room.StatReply{}, a.unsupported(
		"cannot find one file in a folder of more than " + strconv.Itoa(maxStatScan) + " entries",
	)
}
