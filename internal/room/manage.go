package room

import (
	"errors"
	"slices"
)

// The requests of [FeatureManageFiles].
const (
	TypeFileMove   = "file-move"   // FileMove, Changed
	TypeFileRemove = "file-remove" // FileRemove, Changed
)

// FeatureManageFiles says that a worker has these requests.
const FeatureManageFiles = "manage-files"

// FileMove gives the file, folder or symlink at From the name Path. It replaces nothing.
type FileMove struct {
	From string `json:"from"`
	Path string `json:"path"`
}

// FileRemove removes a file or symlink, or with Recursive a folder and all in it.
type FileRemove struct {
	Path      string `json:"path"`
	Recursive bool   `json:"recursive,omitempty"`
}

// Changed is the new name of what was moved, or the name of what was removed.
type Changed struct {
	Path string `json:"path"` // absolute
}

// ConcernsOnePath reports whether err is a refusal that another path need not meet.
func ConcernsOnePath(err error) bool {
	var refusal *Error
	return errors.As(err, &refusal) && !slices.Contains([]string{CodeReadOnly, CodeUnsupported, CodeUnknownType}, refusal.Code)
}
