PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE device_tokens (
    user_id  TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    token    TEXT NOT NULL,
    platform TEXT NOT NULL,
    PRIMARY KEY (user_id, token)
);
CREATE TABLE goose_db_version (
		id INTEGER PRIMARY KEY AUTOINCREMENT,
		version_id INTEGER NOT NULL,
		is_applied INTEGER NOT NULL,
		tstamp TIMESTAMP DEFAULT (datetime('now'))
	);
INSERT INTO goose_db_version VALUES(1,0,1,'2026-12-18 04:57:10');
INSERT INTO goose_db_version VALUES(2,1,1,'2026-12-18 04:57:10');
INSERT INTO goose_db_version VALUES(3,2,1,'2026-12-20 02:40:06');
CREATE TABLE join_requests (
    id         TEXT PRIMARY KEY,
    room_id    TEXT NOT NULL REFERENCES rooms (id) ON DELETE CASCADE,
    user_id    TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    created_at BIGINT NOT NULL,
    UNIQUE (room_id, user_id)
);
CREATE TABLE members (
    room_id   TEXT NOT NULL REFERENCES rooms (id) ON DELETE CASCADE,
    user_id   TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    joined_at BIGINT NOT NULL,
    PRIMARY KEY (room_id, user_id)
);
INSERT INTO members VALUES('5450333e-b9f8-4f6d-b2f9-cb7ae64747f2','1',1797569830292);
CREATE TABLE rooms (
    id          TEXT PRIMARY KEY,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    search_key  TEXT NOT NULL,
    owner_id    TEXT NOT NULL REFERENCES users (id),
    is_private  BOOLEAN NOT NULL,
    created_at  BIGINT NOT NULL
);
INSERT INTO rooms VALUES('5450333e-b9f8-4f6d-b2f9-cb7ae64747f2','lab','',replace('lab\n','\n',char(10)),'1',0,1797569830291);
CREATE TABLE session_tokens (
    token_hash TEXT PRIMARY KEY,
    session_id TEXT NOT NULL,
    user_id    TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    expires_at BIGINT NOT NULL
);
CREATE TABLE tools (
    room_id TEXT NOT NULL REFERENCES rooms (id) ON DELETE CASCADE,
    name    TEXT NOT NULL,
    version TEXT NOT NULL,
    PRIMARY KEY (room_id, name)
);
CREATE TABLE users (
    id            TEXT PRIMARY KEY,
    username      TEXT NOT NULL,
    username_key  TEXT NOT NULL UNIQUE,
    display_name  TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    created_at    BIGINT NOT NULL
, disabled BOOLEAN NOT NULL DEFAULT FALSE, last_login_at BIGINT NOT NULL DEFAULT 0);
INSERT INTO users VALUES('1','user1','user1','','f52fbd32b2b3b86ff88ef6c490628285f482af15ddcb29541f94bcf526a3f6c7',1797569830291,1,0);
CREATE TABLE notices (
    event      TEXT NOT NULL,
    username   TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    sessions   TEXT NOT NULL,
    rooms      TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
INSERT INTO notices VALUES('user disabled','user1','1','','',1797734406918);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('goose_db_version',3);
CREATE INDEX session_tokens_by_user ON session_tokens (user_id, expires_at);
CREATE INDEX rooms_by_owner ON rooms (owner_id);
CREATE INDEX members_by_user ON members (user_id);
COMMIT;
