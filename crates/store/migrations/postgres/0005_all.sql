-- The same tables as SQLite's first five migrations make, where the columns are explained.

CREATE TABLE api_keys (
    id          BIGINT PRIMARY KEY,
    name        TEXT NOT NULL,
    scopes      TEXT NOT NULL,
    secret_hash BYTEA NOT NULL,
    created_at  BIGINT NOT NULL,
    life        TEXT
);

CREATE TABLE accounts (
    id              BIGINT PRIMARY KEY,
    nick            TEXT NOT NULL,
    role            BIGINT NOT NULL,
    admin           BIGINT NOT NULL,
    ephemeral       BIGINT NOT NULL,
    passphrase_hash BYTEA,
    password_hash   TEXT,
    channels        TEXT NOT NULL,
    created_by      BIGINT,
    created_at      BIGINT NOT NULL,
    last_seen       BIGINT,
    deleted_at      BIGINT,
    certificates    TEXT,
    read_markers    TEXT,
    details         TEXT
);
-- With "C", only ASCII has case, as on IRC.
CREATE UNIQUE INDEX accounts_by_nick ON accounts (lower(nick COLLATE "C")) WHERE deleted_at IS NULL;

CREATE TABLE channels (
    id         BIGINT PRIMARY KEY,
    name       TEXT NOT NULL,
    topic      TEXT,
    created_at BIGINT NOT NULL,
    modes      TEXT,
    settings   TEXT,
    deleted_at BIGINT
);

-- SQLite's `->>` works on text. JSON may hold an escaped NUL, which PostgreSQL cannot parse.
CREATE FUNCTION json_field(TEXT, TEXT) RETURNS TEXT LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$ SELECT replace($1, '\u0000', '\u0020')::json ->> $2 $$;
CREATE OPERATOR ->> (LEFTARG = TEXT, RIGHTARG = TEXT, FUNCTION = json_field);

CREATE TABLE log (
    seq          BIGINT PRIMARY KEY,
    at           BIGINT NOT NULL,
    channel_id   BIGINT,
    account_id   BIGINT,
    recipient_id BIGINT,
    nick         TEXT NOT NULL,
    role         BIGINT,
    kind         BIGINT,
    text         TEXT,
    detail       TEXT,
    post_key     TEXT
);
CREATE INDEX log_by_channel ON log (channel_id, seq) WHERE kind IS NOT NULL;
CREATE UNIQUE INDEX log_by_post_key ON log (post_key) WHERE post_key IS NOT NULL;
CREATE INDEX log_direct_to ON log (recipient_id, seq) WHERE channel_id IS NULL AND kind IS NOT NULL;
CREATE INDEX log_direct_from ON log (account_id, seq) WHERE channel_id IS NULL AND kind IS NOT NULL;
CREATE INDEX log_by_reply ON log ((detail ->> 'reply_to')) WHERE detail ->> 'reply_to' IS NOT NULL;

CREATE TABLE inbox (
    seq        BIGINT NOT NULL REFERENCES log ON DELETE CASCADE,
    account_id BIGINT NOT NULL,
    standing   TEXT NOT NULL,
    state      TEXT NOT NULL,
    reason     TEXT,
    PRIMARY KEY (seq, account_id)
);
CREATE INDEX inbox_queued ON inbox (account_id, seq) WHERE state = 'queued';

CREATE TABLE probe (at BIGINT NOT NULL);
INSERT INTO probe VALUES (0);

CREATE TABLE open_approvals (
    seq        BIGINT PRIMARY KEY,
    account_id BIGINT NOT NULL,
    approval   TEXT NOT NULL
);

CREATE TABLE logins (
    token_hash BYTEA PRIMARY KEY,
    account_id BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE named_values (name TEXT PRIMARY KEY, value TEXT NOT NULL);

CREATE TABLE audit (
    id     BIGINT PRIMARY KEY,
    at     BIGINT NOT NULL,
    actor  TEXT NOT NULL,
    action TEXT NOT NULL,
    target TEXT NOT NULL,
    detail TEXT NOT NULL,
    hash   TEXT NOT NULL
);
CREATE TABLE audit_head (id BIGINT NOT NULL, hash TEXT NOT NULL);
INSERT INTO audit_head VALUES (0, '');

CREATE TABLE log_end (seq BIGINT NOT NULL, at BIGINT NOT NULL);
INSERT INTO log_end VALUES (0, 0);

CREATE TABLE tasks (
    id         BIGINT PRIMARY KEY,
    channel_id BIGINT NOT NULL,
    state      TEXT NOT NULL,
    record     TEXT
);
CREATE INDEX tasks_open ON tasks (id) WHERE state NOT IN ('done', 'cancelled');

CREATE TABLE search_cursor (seq BIGINT NOT NULL);
INSERT INTO search_cursor VALUES (0);
CREATE TABLE search (
    rowid BIGINT PRIMARY KEY REFERENCES log ON DELETE CASCADE,
    text  TSVECTOR NOT NULL
);
CREATE INDEX search_by_word ON search USING gin (text);

CREATE FUNCTION forget_words() RETURNS TRIGGER LANGUAGE plpgsql
    AS $$ BEGIN DELETE FROM search WHERE rowid = old.seq; RETURN NULL; END $$;
CREATE TRIGGER search_after_redaction AFTER UPDATE OF text ON log
    FOR EACH ROW EXECUTE FUNCTION forget_words();
