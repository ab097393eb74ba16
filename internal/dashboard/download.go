package dashboard

import (
	"mime"
	"net/http"
	"path"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/transfer"
)

// prepareDownload looks first, so that a refusal shows on the page.
func (s *site) prepareDownload(c call) (any, error) {
	what, err := s.readTicket(c)
	if err != nil {
		return nil, err
	}
	worker, err := what.connect(c.Context())
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	var file room.StatReply
	if what.Job != "" {
		_, err = worker.Job(c.Context(), what.Job)
	} else {
		file, err = worker.Stat(c.Context(), what.Path)
	}
	if err != nil {
		return nil, err
	}
	if file.Dir {
		what.folder = baseName(file.Path)
		if transfer.CheckName(what.folder) != nil {
			what.folder = "folder"
		}
	}
	id, err := s.tickets.issue(what)
	return map[string]string{"url": "download/" + id}, err
}

func (s *site) download(w http.ResponseWriter, r *http.Request) {
	what, ok := s.tickets.take(r.PathValue("ticket"))
	if !ok {
		fail(w, room.Errorf(room.CodeNotFound, "this download's address has been used or has expired").
			WithHint("press Download again"))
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
	switch {
	case what.Job != "":
		attach(w, what.Job+".log")
		_, err = worker.Logs(r.Context(), what.Job, client.Follower{Output: func(out room.Output) error {
			_, err := w.Write(out.Bytes())
			return err
		}})
	case what.folder != "":
		attach(w, what.folder+".zip")
		err = transfer.Zip(r.Context(), worker, what.Path, what.folder, w)
	default:
		attach(w, what.Path)
		err = transfer.Download(r.Context(), worker, what.Path, w)
	}
	if err != nil {
		panic(http.ErrAbortHandler) // The browser must not take half a file for the whole.
	}
}

func attach(w http.ResponseWriter, name string) {
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": baseName(name)}))
}

func baseName(name string) string { return path.Base(strings.ReplaceAll(name, `\`, "/")) }
