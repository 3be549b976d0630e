-- Requests for permission that wait for an answer. How each ended is in the log.
CREATE TABLE open_approvals (
    seq        INTEGER PRIMARY KEY, -- of the request's message
    account_id BIGINT NOT NULL,
    approval   TEXT NOT NULL        -- JSON
);
