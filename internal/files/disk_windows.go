package files

import "golang.org/x/sys/windows"

func diskSpace(dir string) (free, total uint64, err error) {
	// A UNC path must end in a backslash.
	name, err := windows.UTF16PtrFromString(dir + `\`)
	if err == nil {
		err = windows.GetDiskFreeSpaceEx(name, &free, &total, nil)
	}
	return free, total, err
}
