package files

import "github.com/sleap-rtc/sleap-rtc/internal/room"

func renameToVacant(from, to place) error {
	if from.root != to.root {
		return room.Errorf(room.CodeUnsupported, "a worker on Windows moves only within one mount").WithHint("copy it with get and put")
	}
	return from.root.Rename(from.rel, to.rel)
}
