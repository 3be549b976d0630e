CREATE TABLE tasks (
    id         INTEGER PRIMARY KEY,
    channel_id BIGINT NOT NULL,
    state      TEXT NOT NULL,
    record     TEXT -- JSON; NULL once its channel is deleted, so that the id stays used
);
CREATE INDEX tasks_open ON tasks (id) WHERE state NOT IN ('done', 'cancelled');

CREATE INDEX log_by_reply ON log (detail ->> 'reply_to') WHERE detail ->> 'reply_to' IS NOT NULL;
