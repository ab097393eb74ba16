package login

import (
	"context"
	"net/http"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// ChangePassword replaces the password of the user who is logged in.
func (c *Client) ChangePassword(ctx context.Context, change api.PasswordChange) error {
	token, err := c.Token(ctx)
	if err != nil {
		return err
	}
	status, err := c.send(ctx, http.MethodPost, "/api/users/password", token, change, nil)
	if status == http.StatusNotFound {
		return fault.New(fault.Failed, "the relay at %s is too old to change a password", c.base).
			Hint("ask whoever runs it to upgrade sleap-rtc")
	}
	return err
}
