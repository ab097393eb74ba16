package dashboard

import (
	"crypto/rand"
	"io"
	"maps"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/transfer"
)

// upload goes through a session of its own, so the worker checks it as it does any other.
func (s *site) upload(c call) (any, error) {
	if c.role == room.ReadWrite {
		// A browser that is still sending does not read a refusal.
		defer func() { _, _ = io.Copy(io.Discard, c.Body) }()
	}
	if c.ContentLength < 0 {
		return nil, room.Errorf(room.CodeBadRequest, "an upload needs a Content-Length")
	}
	connect, err := s.connector(c)
	if err != nil {
		return nil, err
	}
	worker, err := connect(c.Context())
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	query := c.URL.Query()
	modified, _ := strconv.ParseInt(query.Get("modified"), 10, 64) // 0 is now.
	open := room.UploadOpen{Path: query.Get("path"), Size: c.ContentLength, Replace: query.Get("replace") == "true"}
	return transfer.Upload(c.Context(), worker, c.Body, open, modified)
}

// ticket stands in for the token in a download's address, which a browser keeps
// in its history and requests without our header.
type ticket struct {
	Path string `json:"path"`
	Job  string `json:"job"`

	connect connector
	issued  time.Time
	guest   bool
}

type tickets struct {
	mu   sync.Mutex
	open map[string]ticket
}

func (t *tickets) issue(what ticket) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.open, func(_ string, old ticket) bool { return time.Since(old.issued) > ticketLife })
	limit := maxTickets
	if what.guest {
		limit = maxTicketsForGuests
	}
	if len(t.open) >= limit {
		return "", room.Errorf(room.CodeBusy, "%d downloads are already waiting to start", limit).
			WithHint("try again in a minute")
	}
	if t.open == nil {
		t.open = map[string]ticket{}
	}
	id := rand.Text()
	what.issued = time.Now()
	t.open[id] = what
	return id, nil
}

func (t *tickets) take(id string) (ticket, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	what, ok := t.open[id]
	delete(t.open, id)
	return what, ok && time.Since(what.issued) <= ticketLife
}

// prepareDownload looks first, so that a refusal shows on the page.
func (s *site) prepareDownload(c call) (any, error) {
	what := ticket{guest: c.role != room.ReadWrite}
	err := c.decode(&what)
	if err == nil {
		what.connect, err = s.connector(c)
	}
	if err != nil {
		return nil, err
	}
	worker, err := what.connect(c.Context())
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	if what.Job != "" {
		_, err = worker.Job(c.Context(), what.Job)
	} else {
		var file room.StatReply
		if file, err = worker.Stat(c.Context(), what.Path); file.Dir {
			err = room.Errorf(room.CodeBadRequest, "%s is a folder", what.Path).WithHint("`sleap-rtc client get` downloads folders")
		}
	}
	if err != nil {
		return nil, err
	}
	id, err := s.tickets.issue(what)
	return map[string]string{"url": "download/" + id}, err
}

func (s *site) download(w http.ResponseWriter, r *http.Request) {
	what, ok := s.tickets.take(r.PathValue("ticket"))
	if !ok {
		fail(w, room.Errorf(room.CodeNotFound, "this download's address has been used or has expired").WithHint("press Download again"))
		return
	}
	worker, err := what.connect(r.Context())
	if err != nil {
		fail(w, err)
		return
	}
	defer worker.Close()
	// Never a type that a browser would show: a worker's file must not run as this page.
	w.Header().Set("Content-Type", "application/octet-stream")
	if what.Job != "" {
		attach(w, what.Job+".log")
		_, err = worker.Logs(r.Context(), what.Job, client.Follower{Output: func(out room.Output) error {
			_, err := w.Write(out.Bytes())
			return err
		}})
	} else {
		attach(w, what.Path)
		err = transfer.Download(r.Context(), worker, what.Path, w)
	}
	if err != nil {
		panic(http.ErrAbortHandler) // The browser must not take half a file for the whole.
	}
}

func attach(w http.ResponseWriter, name string) {
	name = path.Base(strings.ReplaceAll(name, `\`, "/"))
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
}
