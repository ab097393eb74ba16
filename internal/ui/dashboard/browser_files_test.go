package dashboard

import (
	"archive/zip"
	"bytes"
	"crypto/rand"
	"image"
	"image/png"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/movie"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestBrowserPreviewsFilesAndRunsNone(t *testing.T) {
	t.Parallel()
	m, full, _ := sharing(t)
	var picture bytes.Buffer
	must(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 33, 8))))
	labels, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "testdata", "labels", "three.slp"))
	must(t, err)
	const script = `<svg xmlns="http://www.w3.org/2000/svg" id="planted"><script>window.ran = true</script></svg>`
	for name, content := range map[string]string{
		"a.png": picture.String(), "three.slp": string(labels), "best.ckpt": "\x00weights",
		"log.csv":    "\ufeffepoch,note\r\n1,\"a, \"\"b\"\"\"\r\n2,\r\n",
		"wide.yaml":  "\xff\xfek\x00:\x00 \x001\x00",
		"page.html":  script,
		"image.svg":  script,
		"posing.mp4": script,
	} {
		m.write(name, content)
	}
	b := openTab(t, full)
	for _, view := range [][3]string{
		{"log.csv", "table", `epochnote1a, "b"2`},
		{"wide.yaml", "pre", "k: 1"},
		{"three.slp", ".labels dl", "Videos3"},
		{"three.slp", ".labels dl", "Nodeshead, thorax, tail"},
		{"best.ckpt", ".empty", "No preview"},
		{"page.html", "pre", script},
		{"image.svg", "pre", script},
		{"posing.mp4", ".empty", "cannot play"},
	} {
		b.open("#/view/" + view[0])
		b.see(view[1], view[2])
		b.await(`!window.ran && !document.querySelector("#planted")`)
	}
	b.open("#/view/a.png")
	b.await(`document.querySelector(".preview img")?.naturalWidth === 33`)

	clip := filepath.Join(t.TempDir(), "clip.mp4")
	movie.WriteMP4(t, clip, 3)
	b.open("#/files")
	b.see(".entry", "a.png")
	b.dropPaths(".files .crumbs", clip)
	b.click(`a.name[href$="clip.mp4"]`)
	b.await(`document.querySelector("video")?.videoWidth === 320`)
}

func TestBrowserManagesFilesAndDownloadsAFolder(t *testing.T) {
	t.Parallel()
	const long = "2024-03-01_session_12_camera_top.mp4"
	m, full, _ := sharing(t)
	m.write(long, "video")
	b := openTab(t, full, `window.confirm = () => window.agreed; window.prompt = () => window.answer;`)
	b.open("#/files")
	b.do(chromedp.EmulateViewport(390, 800))
	b.await(`document.querySelector(".name")?.offsetWidth > 230 && document.documentElement.scrollWidth <= 390`)
	b.click(`[aria-label="More for ` + long + `"]`)
	b.await(`document.querySelector(".unfolded .danger")?.offsetWidth > 0`)

	b.run(`window.answer = "day"`)
	b.press("New folder")
	b.see(".name", "day")
	b.click(`[aria-label="Rename notes.md"]`)
	b.see(".banner", "Not renamed")
	b.run(`window.answer = "day/top.mp4"`)
	b.click(`[aria-label="Rename ` + long + `"]`)
	testenv.Eventually(t, "the new name", func() bool { return m.read("day/top.mp4") == "video" })

	must(t, os.MkdirAll(filepath.Join(m.dir, "day", "deep", "empty"), 0o700))
	large := strings.Repeat("frames", 100_000)
	m.write("day/deep/é.mp4", large)
	b.click(`[aria-label="Delete day"]`) // The user does not agree.
	back := b.downloads()
	b.click(`[aria-label="Download day"]`)
	testenv.Eventually(t, "the download", func() bool { return back.read("day.zip") != "" })
	archive, err := zip.OpenReader(filepath.Join(back.dir, "day.zip"))
	must(t, err)
	defer func() { _ = archive.Close() }()
	for name, want := range map[string]string{"day/top.mp4": "video", "day/deep/é.mp4": large} {
		if got, err := fs.ReadFile(archive, name); string(got) != want {
			t.Errorf("%s has %d bytes: %v", name, len(got), err)
		}
	}
	_, err = fs.ReadDir(archive, "day/deep/empty")
	must(t, err)

	b.run(`window.agreed = true`)
	b.click(`[aria-label="Delete day"]`)
	const names = `[...document.querySelectorAll(".name")].map((e) => e.textContent).join() === %s`
	b.await(names, "notes.md")

	for _, dir := range []string{".for-client", "few", "many"} {
		must(t, os.MkdirAll(filepath.Join(m.dir, "out", dir), 0o700))
	}
	m.write("out/many/x", "more than few has")
	for i, name := range []string{"c10.slp", "c9.slp", "d.slp"} {
		m.write("out/"+name, strings.Repeat("x", []int{30, 10, 20}[i]))
		must(t, os.Chtimes(filepath.Join(m.dir, "out", name), time.Time{}, time.Now().Add(time.Duration(i-9)*time.Hour)))
	}
	must(t, os.Chtimes(filepath.Join(m.dir, "out", "many"), time.Time{}, time.Now().Add(-time.Hour)))
	b.open("#/files/out")
	b.await(names, "few,many,c9.slp,c10.slp,d.slp,.for-client")
	b.click("[name=sort-modified]")
	b.await(names, "few,many,d.slp,c9.slp,c10.slp,.for-client")
	b.click("[name=sort-size]")
	b.await(names, "many,few,c10.slp,d.slp,c9.slp,.for-client")
	b.click("[name=sort-size]")
	b.await(names, "few,many,c9.slp,d.slp,c10.slp,.for-client")

	b.click(`[aria-label="Select many"]`)
	b.run(`document.querySelector('[aria-label="Select d.slp"]').dispatchEvent(new MouseEvent("click", { shiftKey: true }))`)
	b.see(".selected", "3 selected")
	b.shoot("selected")
	must(t, os.Remove(filepath.Join(m.dir, "out", "d.slp")))
	b.click("[name=download-selected]")
	testenv.Eventually(t, "the selection", func() bool { return back.read("out.zip") != "" })
	selection, err := zip.OpenReader(filepath.Join(back.dir, "out.zip"))
	must(t, err)
	defer func() { _ = selection.Close() }()
	var zipped []string
	for _, file := range selection.File {
		zipped = append(zipped, file.Name)
	}
	if got, want := strings.Join(zipped, ","), "out/c9.slp,out/many/x,LEFT-OUT.txt"; got != want {
		t.Errorf("the zip has %s, want %s", got, want)
	}
	b.press("Refresh")
	b.see(".selected", "2 selected")
	b.click("[name=delete-selected]")
	b.await(names, "few,c10.slp,.for-client")
}

func TestBrowserResumesAnUpload(t *testing.T) {
	t.Parallel()
	const size, breakAt = 12 << 20, 8 << 20
	m := inLab(t)
	m.run("room", "create-secret", "--room", "lab")
	m.worker()
	host, err := url.Parse(m.dashboard())
	must(t, err)

	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: host.Host})
	proxy.Transport = &http.Transport{DisableKeepAlives: true}
	proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
	var lastSent atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/api/files" {
			lastSent.Store(r.ContentLength)
			// No request gets further than this, so only one that resumes can finish the file.
			r.Body = io.NopCloser(io.LimitReader(r.Body, breakAt))
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)

	laptop, content := newMachine(t), make([]byte, size)
	_, _ = rand.Read(content)
	laptop.write("clip.mp4", string(content))
	b := openTab(t, server.URL+host.RequestURI())
	b.open("#/files")
	b.see(".empty", "This folder is empty")
	b.do(chromedp.SetUploadFiles("#upload", []string{filepath.Join(laptop.dir, "clip.mp4")}))
	b.see(".entry", "clip.mp4")
	if m.read("clip.mp4") != string(content) || lastSent.Load() > breakAt {
		t.Errorf("the worker has %d bytes, and the last request had %d", len(m.read("clip.mp4")), lastSent.Load())
	}
}
