ALTER TABLE accounts ADD COLUMN details TEXT;  -- JSON
ALTER TABLE api_keys ADD COLUMN life TEXT;     -- JSON: expiry, revocation and last use
ALTER TABLE channels ADD COLUMN settings TEXT; -- JSON
ALTER TABLE channels ADD COLUMN deleted_at BIGINT;

CREATE TABLE logins (
    token_hash BLOB PRIMARY KEY, -- SHA-256
    account_id BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

-- Single values, such as the signing key.
CREATE TABLE named_values (name TEXT PRIMARY KEY, value TEXT NOT NULL);

CREATE TABLE audit (
    id     INTEGER PRIMARY KEY,
    at     BIGINT NOT NULL,
    actor  TEXT NOT NULL,
    action TEXT NOT NULL,
    target TEXT NOT NULL,
    detail TEXT NOT NULL,
    hash   TEXT NOT NULL
);

-- The end of the chain. Without it, removing the last entries would not show.
CREATE TABLE audit_head (id BIGINT NOT NULL, hash TEXT NOT NULL);
INSERT INTO audit_head VALUES (0, '');

-- The log's last entry before the latest erasure, which may have removed it.
CREATE TABLE log_end (seq BIGINT NOT NULL, at BIGINT NOT NULL);
INSERT INTO log_end VALUES (0, 0);

-- The index follows the log by this cursor. What leaves the log leaves the index at once.
CREATE TABLE search_cursor (seq BIGINT NOT NULL);
INSERT INTO search_cursor VALUES (0);

CREATE VIRTUAL TABLE search USING fts5 (text, content = '', columnsize = 0);
INSERT INTO search (search, rank) VALUES ('secure-delete', 1);

CREATE TRIGGER search_after_redaction AFTER UPDATE OF text ON log
WHEN old.text IS NOT NULL AND old.seq <= (SELECT seq FROM search_cursor) BEGIN
    INSERT INTO search (search, rowid, text) VALUES ('delete', old.seq, old.text);
END;

CREATE TRIGGER search_after_deletion AFTER DELETE ON log
WHEN old.text IS NOT NULL AND old.seq <= (SELECT seq FROM search_cursor) BEGIN
    INSERT INTO search (search, rowid, text) VALUES ('delete', old.seq, old.text);
END;

CREATE TRIGGER inbox_after_deletion AFTER DELETE ON log BEGIN
    DELETE FROM inbox WHERE seq = old.seq;
END;
