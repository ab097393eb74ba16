package portable

import (
	"errors"
	"os"
	"slices"
	"time"
)

// heldPatience is how long [Patiently] waits for a file to be closed.
const heldPatience = time.Second

func isAny(err error, kinds []error) bool {
	return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}

// IsFull is true for a full disk and a used-up quota.
func IsFull(err error) bool { return isAny(err, full) }

// IsDisconnected is true for a drive that has lost its server.
func IsDisconnected(err error) bool { return isAny(err, disconnected) }

// IsOtherDisk is true for a rename from one disk to another.
func IsOtherDisk(err error) bool { return errors.Is(err, otherDisk) }

// IsNameTooLong is true for a name or a path that is longer than the system takes.
func IsNameTooLong(err error) bool { return errors.Is(err, nameTooLong) }

// IsHeld is true for a file that Windows keeps from us because another program has it open.
func IsHeld(err error) bool { return isAny(err, held) }

// Patiently repeats the opening, replacing or removing of target for a moment, while Windows refuses it. Virus
// scanners and the search index open each new file briefly. [IsHeld] tells if it stayed open.
func Patiently(target string, change func() error) error {
	deadline := time.Now().Add(heldPatience)
	for {
		err := change()
		if !Windows || (!IsHeld(err) && !errors.Is(err, os.ErrPermission)) {
			return err
		}
		if time.Now().After(deadline) {
			return whyDenied(target, err)
		}
		time.Sleep(heldPatience / 20)
	}
}

// Rename is [os.Rename], done [Patiently].
func Rename(from, to string) error {
	return Patiently(to, func() error { return os.Rename(from, to) })
}

// Open is [os.Open], done [Patiently]: a file that is being replaced cannot be opened for a moment.
func Open(path string) (f *os.File, err error) {
	err = Patiently(path, func() error {
		f, err = os.Open(path)
		return err
	})
	return f, err
}

// Remove is [os.Remove], done [Patiently].
func Remove(path string) error {
	return Patiently(path, func() error { return os.Remove(path) })
}

// Truncate cuts a file that is open for appending, which Windows allows only through another handle.
func Truncate(f *os.File, size int64) error {
	if Windows {
		return os.Truncate(f.Name(), size)
	}
	return f.Truncate(size)
}
