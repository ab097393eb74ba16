// Package dashboard serves the browser's view of a room. The page is the same
// on its two hosts:
//
//	browser ── /ws ── [ServeWorker] ── the worker in this process
//	browser ── /ws ── [ServeLaptop] ══ data channel ══ any worker
//
// The page's own files are public. Everything else needs the host's token.
package dashboard

import (
	"bytes"
	"context"
	"embed"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

//go:embed page
var page embed.FS

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; media-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// contentTypes is our own, because Windows' registry may call a script plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
}

// call is a request whose token has been accepted.
type call struct {
	*http.Request
	role room.Role
}

// connector leads to the worker that a request was about.
type connector func(context.Context) (*lease, error)

// site is what the two hosts have in common.
type site struct {
	// host tells the page where it is: "worker" or "laptop".
	host      string
	role      func(secrets.Token) (room.Role, bool)
	socket    func(call, room.Conn)
	refused   func(*http.Request) // told of a wrong token; may be nil
	connector func(call) (connector, error)

	mux     http.ServeMux
	tickets tickets
	videos  passes
	uploads uploads
}

// connect returns a session with the worker that a request is about.
func (s *site) connect(c call) (*lease, error) {
	connect, err := s.connector(c)
	if err != nil {
		return nil, err
	}
	return connect(c.Context())
}

func (s *site) serve(ctx context.Context, l net.Listener) error {
	s.mux.HandleFunc("GET /", s.serveFile)
	s.mux.HandleFunc("GET /ws", s.serveSocket)
	s.mux.HandleFunc("GET /download/{ticket}", s.download)
	s.mux.HandleFunc("GET /video/{ticket}", s.playVideo)
	s.route("GET /api/access", func(c call) (any, error) { return map[string]any{"role": c.role}, nil })
	s.route("PUT /api/files", s.upload)
	s.route("POST /api/downloads", s.prepareDownload)
	s.route("GET /api/uploads", s.uploadOffset)
	s.route("DELETE /api/uploads", s.discardUpload)
	s.route("POST /api/videos", s.prepareVideo)
	s.route("GET /api/options", formOptions)
	s.route("POST /api/trackings", s.trackMany)
	s.route("GET /api/newer-model", s.newerModel)

	ctx, cancel := context.WithCancel(ctx)
	// net/http does not wait for WebSockets, so each request holds this lock.
	var serving sync.RWMutex
	defer func() {
		cancel()
		serving.Lock()
	}()
	server := &http.Server{
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeader,
		BaseContext:       func(net.Listener) context.Context { return ctx },
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !serving.TryRLock() {
				panic(http.ErrAbortHandler)
			}
			defer serving.RUnlock()
			s.guard(w, r)
		}),
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(l); ctx.Err() == nil {
		return err
	}
	return nil
}

// guard keeps other sites out, whatever the route.
func (s *site) guard(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", policy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
	w.Header().Set("Cache-Control", "no-store")
	origin, err := url.Parse(r.Header.Get("Origin"))
	switch {
	// Any other name could be somebody else's, pointed at this machine by DNS.
	case s.host == laptopHost && !IsLoopback((&url.URL{Host: r.Host}).Hostname()):
		respondError(w, room.Errorf(room.CodeNotAllowed, "the dashboard answers only as localhost or a loopback address"))
	case r.Header.Get("Origin") != "" && (err != nil || !strings.EqualFold(origin.Host, r.Host)):
		respondError(w, room.Errorf(room.CodeNotAllowed, "the dashboard answers only its own page"))
	default:
		s.mux.ServeHTTP(w, r)
	}
}

// IsLoopback reports whether a host's name or address can only be this machine.
func IsLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

func (s *site) serveFile(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path
	if name == "/" {
		name = "/index.html"
	}
	data, err := fs.ReadFile(page, "page"+name)
	if err != nil || contentTypes[path.Ext(name)] == "" {
		respondError(w, room.Errorf(room.CodeNotFound, "no such page"))
		return
	}
	if name == "/index.html" {
		data = bytes.Replace(data, []byte(`data-host="unset"`), []byte(`data-host="`+s.host+`"`), 1)
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	_, _ = w.Write(data)
}
