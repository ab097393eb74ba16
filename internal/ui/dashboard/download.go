package dashboard

import (
	"mime"
	"net/http"
	"path"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// prepareDownload returns the address of a download. It asks the worker first, so that a refusal shows on the page.
func (s *site) prepareDownload(c call) (any, error) {
	item, err := s.readTicket(c, maxDownloadBody)
	if err != nil {
		return nil, err
	}
	worker, err := item.connect(c.Context())
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	var file room.StatReply
	if item.Job != "" {
		_, err = worker.Job(c.Context(), item.Job)
	} else {
		file, err = worker.Stat(c.Context(), item.Path)
	}
	if err != nil {
		return nil, err
	}
	if file.Dir {
		item.folder = baseName(file.Path)
		if transfer.CheckName(item.folder) != nil {
			item.folder = "folder"
		}
	}
	id, err := s.tickets.issue(item)
	return map[string]string{"url": "download/" + id}, err
}

func (s *site) download(w http.ResponseWriter, r *http.Request) {
	item, ok := s.tickets.take(r.PathValue("ticket"))
	if !ok {
		respondError(w, room.Errorf(room.CodeNotFound, "this download's address has been used or has expired").
			WithHint("press Download again"))
		return
	}
	worker, err := item.connect(r.Context())
	if err != nil {
		respondError(w, err)
		return
	}
	defer worker.Close()
	// Never a type that a browser would show: a worker's file must not run as this page.
	w.Header().Set("Content-Type", "application/octet-stream")
	switch {
	case item.Job != "":
		setDownloadName(w, item.Job+".log")
		_, err = worker.Logs(r.Context(), item.Job, client.Follower{Output: func(out room.Output) error {
			_, err := w.Write(out.Bytes())
			return err
		}})
	case item.folder != "":
		setDownloadName(w, item.folder+".zip")
		err = transfer.Zip(r.Context(), worker.Client, item.Path, item.folder, w, item.Names...)
	default:
		setDownloadName(w, item.Path)
		err = transfer.Download(r.Context(), worker.Client, item.Path, w)
	}
	if err != nil {
		panic(http.ErrAbortHandler) // The browser must not take half a file for the whole.
	}
}

func setDownloadName(w http.ResponseWriter, name string) {
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": baseName(name)}))
}

func baseName(name string) string { return path.Base(strings.ReplaceAll(name, `\`, "/")) }
