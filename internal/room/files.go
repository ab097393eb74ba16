package room

// The requests about files.
const (
	TypeList     = "list"      // ListRequest, ListReply
	TypeStat     = "stat"      // StatRequest, StatReply
	TypeFileRead = "file-read" // PathRequest, FileContent
	TypeFileEdit = "file-edit" // FileEdit, FileContent without the content
)

// Mount is a folder that the worker serves.
type Mount struct {
	Label string `json:"label"`
	Path  string `json:"path"`
}

// PathRequest names a path: absolute, or relative to the working directory.
type PathRequest struct {
	Path string `json:"path"`
}

// Entry is a file or folder on the worker.
type Entry struct {
	Name     string `json:"name"`
	Dir      bool   `json:"dir,omitempty"`
	Size     int64  `json:"size"`
	Modified int64  `json:"modified"` // Unix milliseconds
	// NotUTF8 marks a name that no request can spell. Name has its odd bytes as \xNN.
	NotUTF8 bool `json:"notUTF8,omitempty"`
	Details
}

// ListRequest asks for one page of a folder: folders first, then by name
// ignoring case.
type ListRequest struct {
	Path   string `json:"path"`
	Offset int    `json:"offset,omitempty"`
	Limit  int    `json:"limit,omitempty"`
	// Details asks for those of each entry.
	Details bool `json:"details,omitempty"`
}

// ListReply is one page of a folder.
type ListReply struct {
	Path    string  `json:"path"` // absolute
	Entries []Entry `json:"entries"`
	Total   int     `json:"total"`
	More    bool    `json:"more,omitempty"`
}

// StatReply describes one path.
type StatReply struct {
	Path string `json:"path"` // absolute
	Entry
}

// SharedFile is one of the room's small text files.
type SharedFile struct {
	Path string `json:"path"` // relative to the working directory, with slashes
	Rev  int64  `json:"rev"`
	Size int64  `json:"size"`
}

// FileContent is a shared file as of one rev.
type FileContent struct {
	Path    string `json:"path"`
	Rev     int64  `json:"rev"`
	Content string `json:"content"`
}

// FileEdit replaces a shared file, unless it has changed since BaseRev.
type FileEdit struct {
	Path    string `json:"path"`
	Content string `json:"content"`
	// BaseRev is the rev that the edit started from: the file's or any later
	// one, such as project.rev. It is 0 for a new file.
	BaseRev int64 `json:"baseRev"`
	// Rev stands in for BaseRev, so that a FileContent can be changed and sent back.
	Rev int64 `json:"rev,omitempty"`
}
