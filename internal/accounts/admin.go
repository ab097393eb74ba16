package accounts

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// Admin changes users straight in a relay's database. Whoever can open that is the
// admin; no route has these powers. A running relay learns of each change by a notice.
type Admin struct{ store *store.Store }

// OpenAdmin opens a database that a relay of this version has used.
func OpenAdmin(ctx context.Context, database string) (*Admin, error) {
	if err := store.MustExist(database); err != nil {
		return nil, err
	}
	db, err := store.OpenCurrent(ctx, database)
	if err != nil {
		return nil, err
	}
	return &Admin{store: db}, nil
}

// Close closes the database.
func (a *Admin) Close() error { return a.store.Close() }

// Users lists all users by name.
func (a *Admin) Users(ctx context.Context) ([]store.ListedUser, error) { return a.store.Users(ctx) }

// Find returns the user with this name.
func (a *Admin) Find(ctx context.Context, username string) (store.Account, error) {
	account, err := store.Account{}, store.ErrNotFound
	if printable(username) {
		account, err = a.store.Account(ctx, strings.TrimSpace(username))
	}
	if errors.Is(err, store.ErrNotFound) {
		err = fault.New(fault.Failed, "this relay has no user %q", username).Hint("see `sleap-rtc relay users`")
	}
	return account, err
}

// Disable ends a user's sessions and refuses their logins. Their rooms stay.
func (a *Admin) Disable(ctx context.Context, account store.Account) error {
	return a.store.SetDisabled(ctx, account.User, true)
}

// Enable lets a disabled user log in again.
func (a *Admin) Enable(ctx context.Context, account store.Account) error {
	if !account.Disabled {
		return nil
	}
	return a.store.SetDisabled(ctx, account.User, false)
}

// Delete deletes a user who owns no room.
func (a *Admin) Delete(ctx context.Context, account store.Account) error {
	err := a.store.RemoveUser(ctx, account.User)
	if rooms, ok := errors.AsType[store.OwnsRoomsError](err); ok {
		return fault.New(fault.Failed, "%s was not deleted: %w", account.Username, rooms).
			Hint("`sleap-rtc relay users disable %s` keeps the rooms for their members; --with-rooms deletes them too", account.Username)
	}
	return err
}

// DeleteWithRooms deletes a user and the rooms that they own.
func (a *Admin) DeleteWithRooms(ctx context.Context, account store.Account) error {
	return a.store.RemoveUserAndRooms(ctx, account.User)
}

// SetPassword gives a user another password, and ends their sessions.
func (a *Admin) SetPassword(ctx context.Context, account store.Account, password string) error {
	if err := checkText("the password", password, minPassword, maxPassword); err != nil {
		return fault.New(fault.Usage, "%w", err).Hint("choose another")
	}
	hash, err := newPasswords(0).hash(ctx, password)
	if err != nil {
		return fmt.Errorf("hashing the password: %w", err)
	}
	return a.store.ResetHash(ctx, account.User, hash)
}

// followNotices logs what admins have done, and ends the connections that it concerns.
func (s *Service) followNotices(ctx context.Context) {
	select {
	case <-s.relay.Ready():
	case <-ctx.Done():
	}
	for ctx.Err() == nil {
		bounded, cancel := context.WithTimeout(ctx, noticeTimeout)
		notices, _ := s.store.TakeNotices(bounded) // The relay logs an outage.
		cancel()
		for _, n := range notices {
			s.config.Logger.Info(n.Event, "user", n.Username, "id", n.UserID, "by", "the relay's admin", "at", time.UnixMilli(n.At))
			s.endSessions(ctx, strings.Fields(n.Sessions))
			for room := range strings.FieldsSeq(n.Rooms) {
				s.config.Logger.Info("room deleted", "room", room, "by", "the relay's admin", "at", time.UnixMilli(n.At))
				s.relay.EndMembership(ctx, "", room)
			}
		}
		select {
		case <-time.After(noticeInterval):
		case <-ctx.Done():
		}
	}
}
