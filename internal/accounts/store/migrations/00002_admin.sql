-- +goose Up
ALTER TABLE users ADD COLUMN disabled BOOLEAN NOT NULL DEFAULT FALSE;
-- 0 until the user's next login.
ALTER TABLE users ADD COLUMN last_login_at BIGINT NOT NULL DEFAULT 0;

-- What an admin's command did, until a running relay has logged it and ended the
-- connections. The lists hold ids, with spaces between them.
CREATE TABLE notices (
    event      TEXT NOT NULL,
    username   TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    sessions   TEXT NOT NULL,
    rooms      TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
