package accounts

import (
	"cmp"
	"net/http"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
)

// A device token becomes the last part of the push URL, and can be nothing else.
var devicePattern = lazyPattern(`^[\w-][\w:.-]{0,255}$`)

// sameUser refuses a user id, in the path or the body, that is not the token's.
func (c *call) sameUser(inBody string) error {
	for _, id := range []string{c.PathValue("user"), inBody} {
		if id != "" && id != c.user.ID {
			return refuse(http.StatusForbidden, "that user id is not yours")
		}
	}
	return nil
}

func (s *Service) listDevices(c *call) (any, error) {
	if err := c.sameUser(""); err != nil {
		return nil, err
	}
	devices, err := s.store.Devices(c.Context(), c.user.ID)
	return map[string]any{"tokens": devices}, err
}

func (s *Service) putDevice(c *call) (any, error) {
	var device api.Device
	if err := c.decode(&device); err != nil {
		return nil, err
	}
	if err := cmp.Or(c.sameUser(device.UserID), checkText("platform", device.Platform, 0, maxLabel)); err != nil {
		return nil, err
	}
	if !devicePattern().MatchString(device.Token) {
		return nil, invalid("token must be 1 to 256 letters, digits or _-:.")
	}
	device.UserID = c.user.ID
	c.status = http.StatusCreated
	return device, s.store.PutDevice(c.Context(), device)
}

func (s *Service) removeDevice(c *call) (any, error) {
	if err := c.sameUser(""); err != nil {
		return nil, err
	}
	return okReply, s.store.RemoveDevice(c.Context(), c.user.ID, c.PathValue("token"))
}
