package adapter

import (
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestUploadIntoANewFolder(t *testing.T) {
	c, p := adaptedClient(t)
	upload := func() error {
		_, err := transfer.Upload(t.Context(), c, strings.NewReader("abc"), room.UploadOpen{Path: "a/b/v.mp4", Size: 3, Replace: true})
		return err
	}
	const missing = `
		< FILE_UPLOAD_START::v.mp4::3::/data/a/b::0
		> FILE_UPLOAD_ERROR::cannot open
		< FS_LIST_DIR::/data/a/b::0
		> FS_ERROR::PATH_NOT_FOUND::
		< FILE_UPLOAD_START::.sleap-rtc-new-folder::1::/data/a/b::1`
	err := p.During(upload, missing+`
		> FILE_UPLOAD_READY
		< FILE_UPLOAD_END
		> FILE_UPLOAD_ERROR::size mismatch
		< FILE_UPLOAD_START::v.mp4::3::/data/a/b::0
		> FILE_UPLOAD_READY
		< FILE_UPLOAD_END
		> FILE_UPLOAD_COMPLETE::/data/a/b/v.mp4`)
	if err != nil || string(p.Data) != "abc" {
		t.Errorf("%q arrived, with %v", p.Data, err)
	}
	err = p.During(upload, missing+"\n> FILE_UPLOAD_ERROR::read-only disk")
	if err == nil || !strings.Contains(err.Error(), "cannot make the folder /data/a/b: read-only disk") {
		t.Errorf("got %v", err)
	}
}

func TestABrokenUploadIsEndedSoThatTheWorkerDeletesIt(t *testing.T) {
	c, p := adaptedClient(t)
	err := p.During(func() error {
		_, err := transfer.Upload(t.Context(), c, strings.NewReader("a"), room.UploadOpen{Path: "v.mp4", Size: 3, Replace: true})
		return err
	}, `
		< FILE_UPLOAD_START::v.mp4::3::/data::0
		> FILE_UPLOAD_READY
		< FILE_UPLOAD_END
		> FILE_UPLOAD_ERROR::size mismatch`)
	if err == nil || !strings.Contains(err.Error(), "ended before") {
		t.Errorf("got %v", err)
	}
}
