package drive

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWhichFoldersStandForADriveThatIsNotMounted(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"lab drive/stray", "usb", "used/file", "sshfs", "moved/file", "off", "lab"} {
		if err := os.MkdirAll(filepath.Join(dir, name), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	fstab := strings.ReplaceAll(`
UUID=1 / ext4 defaults
swapfile none swap sw
server:/lab  DIR/lab\040drive/  nfs  nofail,_netdev 0 0
/dev/sdb1 DIR/usb vfat user,noauto
/dev/sdc1 DIR/used vfat noauto
#server:/off DIR/off nfs defaults
`, "DIR", dir)
	first := Expect([]string{dir}, fstab, []string{dir + "/sshfs", dir + "/moved"})
	e := Expect([]string{dir}, fstab, first.Likely())
	for name, refused := range map[string]bool{
		"lab drive": true, "lab drive/new/a.slp": true, "usb/a.slp": true, "sshfs/a.slp": true,
		"": false, "lab/a.slp": false, "used/a.slp": false, "moved/a.slp": false, "off/a.slp": false,
	} {
		if err := e.Check(filepath.Join(dir, name)); (err != nil) != refused {
			t.Errorf("%q gave %v, want a refusal: %t", name, err, refused)
		}
	}
}
