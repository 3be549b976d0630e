-- Times are microseconds since the Unix epoch. Ids are assigned by the server and never reused,
-- so a deleted account keeps its row.

CREATE TABLE api_keys (
    id          INTEGER PRIMARY KEY,
    name        TEXT NOT NULL,
    scopes      TEXT NOT NULL, -- JSON list
    secret_hash BLOB NOT NULL, -- SHA-256
    created_at  BIGINT NOT NULL
);

CREATE TABLE accounts (
    id              INTEGER PRIMARY KEY,
    nick            TEXT NOT NULL,
    role            BIGINT NOT NULL,
    admin           BIGINT NOT NULL,
    ephemeral       BIGINT NOT NULL,
    passphrase_hash BLOB,          -- SHA-256, for a generated passphrase
    password_hash   TEXT,          -- bcrypt, for a person's password
    channels        TEXT NOT NULL, -- JSON list
    created_by      BIGINT,        -- an api_keys id
    created_at      BIGINT NOT NULL,
    last_seen       BIGINT,
    deleted_at      BIGINT
);
CREATE UNIQUE INDEX accounts_by_nick ON accounts (lower(nick)) WHERE deleted_at IS NULL;

CREATE TABLE channels (
    id         INTEGER PRIMARY KEY,
    name       TEXT NOT NULL,
    topic      TEXT, -- JSON
    created_at BIGINT NOT NULL
);

-- Messages and events. Every index but the first is partial on a column that an ordinary
-- channel message leaves NULL, so such a message costs two b-tree inserts.
CREATE TABLE log (
    seq          INTEGER PRIMARY KEY,
    at           BIGINT NOT NULL,
    channel_id   BIGINT,
    account_id   BIGINT, -- the sender, or whom an event is about
    recipient_id BIGINT,
    nick         TEXT NOT NULL,
    role         BIGINT, -- NULL for an event, as are kind and text
    kind         BIGINT,
    text         TEXT,
    detail       TEXT,   -- JSON: the event, or a message's optional fields
    post_key     TEXT    -- the credential and its idempotency key
);
CREATE INDEX log_by_channel ON log (channel_id, seq) WHERE kind IS NOT NULL;
CREATE UNIQUE INDEX log_by_post_key ON log (post_key) WHERE post_key IS NOT NULL;

CREATE TABLE inbox (
    seq        BIGINT NOT NULL,
    account_id BIGINT NOT NULL,
    standing   TEXT NOT NULL,
    state      TEXT NOT NULL,
    reason     TEXT,
    PRIMARY KEY (seq, account_id)
) WITHOUT ROWID;
CREATE INDEX inbox_queued ON inbox (account_id, seq) WHERE state = 'queued';

-- One row, rewritten to learn whether a store that failed takes writes again.
CREATE TABLE probe (at BIGINT NOT NULL);
INSERT INTO probe VALUES (0);
