package transfer

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

func TestNamesThatWindowsRefusesStayBehind(t *testing.T) {
	all := contents{
		folders: []folder{{item: item{rel: "."}}, {item: item{rel: "10:30"}}, {item: item{rel: "day"}}},
		files:   []item{{rel: "10:30/CON"}, {rel: `day/back\slash.txt`}, {rel: "day/a.mp4"}},
	}
	all.refuseNames(portable.WindowsFault)
	if len(all.folders) != 2 || len(all.files) != 1 || all.files[0].rel != "day/a.mp4" || len(all.unfit) != 2 {
		t.Errorf("got %+v; want day/a.mp4 to go, and one failure each for a folder and a file", all)
	}
}
