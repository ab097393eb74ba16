// Package api holds the JSON bodies of a relay's account routes, for both the
// server and its client. The routes call a room a "server". Times are Unix
// milliseconds.
package api

// Credentials is the body of a registration or a login.
type Credentials struct {
	Username    string `json:"username"`
	Password    string `json:"password"`
	DisplayName string `json:"displayName,omitempty"`
}

// PasswordChange is the body of a change of password.
type PasswordChange struct {
	Current string `json:"currentPassword"`
	New     string `json:"newPassword"`
	// KeepSessions leaves the user's other sessions, such as a worker's, logged in.
	KeepSessions bool `json:"keepSessions,omitempty"`
}

// User is an account.
type User struct {
	ID          string `json:"id"`
	Username    string `json:"username"`
	DisplayName string `json:"displayName"`
}

// Session is a user with a token. Only the reply that issues a token holds it.
type Session struct {
	User
	Token     string `json:"token,omitempty"`
	ExpiresAt int64  `json:"expiresAt"`
}

// The roles of a user in a room.
const (
	Owner  = "owner"
	Member = "member"
)

// Room is a room as one user sees it.
type Room struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
	OwnerID     string `json:"ownerId"`
	Private     bool   `json:"isPrivate"`
	Members     int    `json:"memberCount"`
	CreatedAt   int64  `json:"createdAt"`
	// Role is empty for a user who is not a member.
	Role string `json:"role,omitempty"`
}

// RoomChange creates or updates a room. What is nil stays as it is.
type RoomChange struct {
	Name        *string `json:"name,omitempty"`
	Description *string `json:"description,omitempty"`
	Private     *bool   `json:"isPrivate,omitempty"`
}

// Rooms is one page of rooms.
type Rooms struct {
	Rooms  []Room `json:"servers"`
	Total  int    `json:"total"`
	Limit  int    `json:"limit"`
	Offset int    `json:"offset"`
}

// The states of joining a room.
const (
	Joined   = "joined"
	Pending  = "pending"
	Approved = "approved"
	Rejected = "rejected"
)

// Request is a user's wish to join a room, or the outcome of one.
type Request struct {
	ID       string `json:"id,omitempty"`
	RoomID   string `json:"serverId"`
	UserID   string `json:"userId"`
	Username string `json:"username"`
	Status   string `json:"status"`
}

// Tool is a program that a room expects its workers to have.
type Tool struct {
	Name    string `json:"name"`
	Version string `json:"version"`
}

// Device is where a user's direct messages are pushed.
type Device struct {
	UserID   string `json:"userId"`
	Token    string `json:"token"`
	Platform string `json:"platform"`
}

// Problem is the body of every refusal.
type Problem struct {
	Error string `json:"error"`
}
