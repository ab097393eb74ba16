package dashboard

import (
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// videoTypes are the only types under which a worker's file is served. A browser runs none of them as a page.
var videoTypes = map[string]string{
	".mp4":  "video/mp4",
	".m4v":  "video/mp4",
	".mov":  "video/mp4",
	".webm": "video/webm",
	".mkv":  "video/webm",
	".ogv":  "video/ogg",
}

func videoType(name string) string { return videoTypes[strings.ToLower(path.Ext(name))] }

// prepareVideo returns an address that a player can ask for any part of one file.
func (s *site) prepareVideo(c call) (any, error) {
	item, err := s.readTicket(c, maxBody)
	if err != nil {
		return nil, err
	}
	if videoType(item.Path) == "" {
		return nil, room.Errorf(room.CodeBadRequest, "a browser does not play %s", item.Path).WithHint("download it")
	}
	return map[string]string{"url": "video/" + s.videos.issue(item)}, nil
}

func (s *site) playVideo(w http.ResponseWriter, r *http.Request) {
	item, ok := s.videos.use(r.PathValue("ticket"))
	if !ok {
		respondError(w, room.Errorf(room.CodeNotFound, "this video's address has expired").WithHint("open the video again"))
		return
	}
	worker, err := item.connect(r.Context())
	if err != nil {
		respondError(w, err)
		return
	}
	defer worker.Close()
	file, err := worker.Stat(r.Context(), item.Path)
	if err != nil {
		respondError(w, err)
		return
	}
	// No player asks for several ranges, and each would cost a fetch.
	if strings.Contains(r.Header.Get("Range"), ",") {
		r.Header.Del("Range")
	}
	w.Header().Set("Content-Type", videoType(item.Path))
	w.Header().Set("Content-Security-Policy", "sandbox; "+policy)
	http.ServeContent(w, r, "", time.Time{}, transfer.NewReader(r.Context(), worker.Client, file))
}
