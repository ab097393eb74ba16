-- One text serves SQLite and PostgreSQL. Times are Unix milliseconds.

-- +goose Up
CREATE TABLE users (
    id            TEXT PRIMARY KEY,
    username      TEXT NOT NULL,
    username_key  TEXT NOT NULL UNIQUE,
    display_name  TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    created_at    BIGINT NOT NULL
);

-- A renewed token keeps the session_id of its login, so a logout ends them all.
CREATE TABLE session_tokens (
    token_hash TEXT PRIMARY KEY,
    session_id TEXT NOT NULL,
    user_id    TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    expires_at BIGINT NOT NULL
);
CREATE INDEX session_tokens_by_user ON session_tokens (user_id, expires_at);

CREATE TABLE rooms (
    id          TEXT PRIMARY KEY,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    search_key  TEXT NOT NULL,
    owner_id    TEXT NOT NULL REFERENCES users (id),
    is_private  BOOLEAN NOT NULL,
    created_at  BIGINT NOT NULL
);
CREATE INDEX rooms_by_owner ON rooms (owner_id);

CREATE TABLE members (
    room_id   TEXT NOT NULL REFERENCES rooms (id) ON DELETE CASCADE,
    user_id   TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    joined_at BIGINT NOT NULL,
    PRIMARY KEY (room_id, user_id)
);
CREATE INDEX members_by_user ON members (user_id);

-- Only requests that await an answer.
CREATE TABLE join_requests (
    id         TEXT PRIMARY KEY,
    room_id    TEXT NOT NULL REFERENCES rooms (id) ON DELETE CASCADE,
    user_id    TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    created_at BIGINT NOT NULL,
    UNIQUE (room_id, user_id)
);

CREATE TABLE tools (
    room_id TEXT NOT NULL REFERENCES rooms (id) ON DELETE CASCADE,
    name    TEXT NOT NULL,
    version TEXT NOT NULL,
    PRIMARY KEY (room_id, name)
);

CREATE TABLE device_tokens (
    user_id  TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    token    TEXT NOT NULL,
    platform TEXT NOT NULL,
    PRIMARY KEY (user_id, token)
);
