ALTER TABLE channels ADD COLUMN modes TEXT;        -- JSON
ALTER TABLE accounts ADD COLUMN certificates TEXT; -- JSON list of SHA-256 fingerprints
ALTER TABLE accounts ADD COLUMN read_markers TEXT; -- JSON, from a target to a time

CREATE INDEX log_direct_to ON log (recipient_id, seq) WHERE channel_id IS NULL AND kind IS NOT NULL;
CREATE INDEX log_direct_from ON log (account_id, seq) WHERE channel_id IS NULL AND kind IS NOT NULL;
