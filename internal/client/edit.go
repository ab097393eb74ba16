package client

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"regexp"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Edited is the outcome of [Client.Edit].
type Edited struct {
	Path    string `json:"path"`
	Rev     int64  `json:"rev"`
	Changed bool   `json:"changed"`
}

// unportable matches what some system, or an editor's command line, would misread in a name.
var unportable = regexp.MustCompile(`[^\w.-]`)

// Edit copies a shared file, which need not exist yet, to a new folder under
// drafts, lets edit change the copy, and saves it on the worker. A changed copy
// is removed only once the worker has confirmed it; an error says where it is.
func (c *Client) Edit(ctx context.Context, remote, drafts string, edit func(local string) error) (Edited, error) {
	base, err := c.readForEdit(ctx, remote)
	if err != nil {
		return Edited{}, err
	}
	draft, err := writeDraft(drafts, remote, base.Content)
	if err != nil {
		return Edited{}, fault.New(fault.Failed, "cannot make a local copy of %s: %w", remote, err)
	}
	result := Edited{Path: base.Path, Rev: base.Rev}
	editErr := edit(draft)
	data, err := os.ReadFile(draft)
	if err != nil {
		return result, errors.Join(editErr, err)
	}
	result.Changed = string(data) != base.Content
	if !result.Changed {
		_ = os.RemoveAll(filepath.Dir(draft))
		return result, editErr
	}
	if editErr != nil {
		return result, keptDraft(editErr, draft, remote)
	}
	if result.Rev, err = c.saveEdit(ctx, base, data); err != nil {
		return result, keptDraft(err, draft, remote)
	}
	_ = os.RemoveAll(filepath.Dir(draft))
	return result, nil
}

// readForEdit refuses a read-only peer before it has typed anything.
func (c *Client) readForEdit(ctx context.Context, remote string) (room.FileContent, error) {
	base := room.FileContent{Path: remote}
	err := c.Call(ctx, room.TypeFileRead, room.PathRequest{Path: remote}, &base)
	if err != nil && !room.HasCode(err, room.CodeNotFound) {
		return base, err
	}
	welcome, err := c.Welcome(ctx)
	if err == nil && welcome.Role != room.ReadWrite {
		err = room.Errorf(room.CodeReadOnly, "this token is read-only: it cannot edit %s", remote).
			WithHint("`sleap-rtc get` fetches a copy; editing needs the full token or the room secret")
	}
	return base, err
}

func writeDraft(drafts, remote, content string) (string, error) {
	if err := os.MkdirAll(drafts, 0o700); err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp(drafts, "")
	if err != nil {
		return "", err
	}
	// The extension stays, for the editor's highlighting.
	draft := filepath.Join(dir, "edit-"+unportable.ReplaceAllString(path.Base(remote), "_"))
	return draft, os.WriteFile(draft, []byte(content), 0o600)
}

func (c *Client) saveEdit(ctx context.Context, base room.FileContent, data []byte) (rev int64, err error) {
	edit := room.FileEdit{Path: base.Path, BaseRev: base.Rev}
	if edit.Content, err = files.Text(base.Path, data); err != nil {
		return 0, err
	}
	var saved room.FileContent
	err = c.Call(ctx, room.TypeFileEdit, edit, &saved)
	// A restart of the worker gives every file a new rev without changing it.
	if current := conflictWith(err); current != nil && current.Content == edit.Content {
		return current.Rev, nil
	} else if current != nil && current.Content == base.Content {
		edit.BaseRev = current.Rev
		err = c.Call(ctx, room.TypeFileEdit, edit, &saved)
	}
	return saved.Rev, err
}

func conflictWith(err error) *room.FileContent {
	var failure *room.Error
	if errors.As(err, &failure) && failure.Code == room.CodeConflict {
		return failure.Current
	}
	return nil
}

func keptDraft(err error, draft, remote string) error {
	kept := fault.New(fault.KindOf(err), "%s was not saved: %w", remote, err).Hint("your version is kept in %s", draft)
	if current := conflictWith(err); current != nil {
		theirs := filepath.Join(filepath.Dir(draft), "worker"+filepath.Ext(draft))
		if os.WriteFile(theirs, []byte(current.Content), 0o600) == nil {
			kept = kept.Hint("the worker's version is unchanged; to merge it into yours, use the copy in %s", theirs)
		}
	}
	return kept.Hint("to send yours: sleap-rtc put --force %s %s", Quote(draft), Quote(remote))
}
