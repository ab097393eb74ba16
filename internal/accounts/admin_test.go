package accounts

import (
	"errors"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func (u user) awaitLog(want string) {
	u.t.Helper()
	testenv.Eventually(u.t, want, func() bool { return strings.Contains(u.log.String(), want) })
}

func testChangePassword(t *testing.T, database string) {
	stranger := start(t, Config{Database: database})
	u := stranger.register("user1")
	worker := stranger.login("user1")
	socket := worker.enter(u.createRoom("lab", true))
	const route = "POST /api/users/password"
	stranger.want(401, route, `{"currentPassword":"hunter2hunter2","newPassword":"second password"}`)
	u.want(403, route, `{"currentPassword":"wrong password","newPassword":"second password"}`)
	u.want(400, route, `{"currentPassword":"hunter2hunter2","newPassword":"short"}`)
	before, err := u.service.store.Account(t.Context(), "user1")
	must(t, err)

	u.want(200, route, `{"currentPassword":"hunter2hunter2","newPassword":"second password","keepSessions":true}`)
	worker.want(200, "GET /api/users/me", "")
	u.want(200, route, `{"currentPassword":"second password","newPassword":"third password"}`)
	thrownOut(t, socket, "logged out")
	worker.want(401, "GET /api/users/me", "")
	u.want(200, "GET /api/users/me", "")
	stranger.want(401, "POST "+loginPath, credentials("user1", "second password"))
	stranger.want(401, "POST "+loginPath, credentials("third-password", "user1"))
	stranger.want(200, "POST "+loginPath, credentials("user1", "third password"))

	_, err = u.service.startSession(&call{Request: httptest.NewRequestWithContext(t.Context(), "POST", "/", nil)}, before)
	equal(t, "a login that the change overtook is refused", errors.Is(err, errWrongLogin), true)

	log := u.log.String()
	events := []string{`"user registered"`, "login", `"login refused"`, `"password changed"`, `"password change refused"`}
	for _, event := range events {
		contains(t, log, "msg="+event+" user=user1 id="+u.ID+" from=127.0.0.1:")
	}
	for _, secret := range []string{"hunter2", "second", "third", u.Token, worker.Token} {
		equal(t, "the log holds "+secret, strings.Contains(log, secret), false)
	}
}

func testAdmin(t *testing.T, database string) {
	stranger, ctx := start(t, Config{Database: database}), t.Context()
	owner, member, leaver := stranger.register("user1"), stranger.register("user2"), stranger.register("user3")
	room := owner.createRoom("lab", false)
	member.want(200, "POST /api/servers/"+room+"/join", "")
	owner.want(200, "DELETE /api/servers/"+room+"/members/"+member.ID, "")
	contains(t, owner.log.String(), "room="+room+" member=user2")
	member.want(200, "POST /api/servers/"+room+"/join", "")
	leaver.want(200, "POST /api/servers/"+room+"/join", "")
	admin, err := OpenAdmin(ctx, database)
	must(t, err)
	defer func() { must(t, admin.Close()) }()
	ownerSocket, memberSocket, leaverSocket := owner.enter(room), member.enter(room), leaver.enter(room)
	first, err := admin.Find(ctx, "USER1")
	must(t, err)
	third, err := admin.Find(ctx, "user3")
	must(t, err)

	contains(t, admin.Delete(ctx, first).Error(), `owns the rooms ["lab"]`)
	owner.want(200, "GET /api/users/me", "")
	must(t, admin.Disable(ctx, first))
	must(t, admin.Delete(ctx, third))
	thrownOut(t, ownerSocket, "logged out")
	thrownOut(t, leaverSocket, "logged out")
	owner.awaitLog(`msg="user disabled" user=user1`)
	owner.awaitLog(`msg="user deleted" user=user3`)
	contains(t, stranger.want(403, "POST "+loginPath, credentials("user1", "hunter2hunter2")), "disabled")
	stranger.want(401, "POST "+loginPath, credentials("user1", "wrong password"))
	stranger.want(401, "POST "+loginPath, credentials("user3", "hunter2hunter2"))
	must(t, memberSocket.Err())

	first.Disabled = true
	must(t, admin.Enable(ctx, first))
	owner.want(401, "GET /api/users/me", "")
	stranger.login("user1")
	must(t, admin.DeleteWithRooms(ctx, first))
	thrownOut(t, memberSocket, "not a member")
	owner.awaitLog(`msg="room deleted" room=` + room)
	users, err := admin.Users(ctx)
	must(t, err)
	equal(t, "only user2 is left, with no room", len(users) == 1 && users[0].ID == member.ID && users[0].Rooms == 0, true)
}

func TestARequestGivesUpOnTheDatabase(t *testing.T) {
	defer testenv.Lower(t, &requestTimeout, 20*time.Second, 0)()
	start(t, Config{Database: filepath.Join(t.TempDir(), "accounts.db")}).want(503, "GET /api/servers", "")
}
