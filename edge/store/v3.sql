ALTER TABLE alert_history ADD COLUMN who TEXT;  -- NULL for what the service did

-- Each opens one person. A revoked link is deleted.
CREATE TABLE links (
    id TEXT PRIMARY KEY,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    role TEXT NOT NULL,  -- viewer or wearer
    name TEXT NOT NULL,  -- whom it was given to
    created_s INTEGER NOT NULL,
    used_s INTEGER,  -- when it was last used, to the hour
    secret_sha256 BLOB NOT NULL UNIQUE  -- so that a copy of the store opens no gateway
);

-- Nothing that is timed inside one of these is stored.
CREATE TABLE pauses (
    id INTEGER PRIMARY KEY,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    start_s INTEGER NOT NULL,
    end_s INTEGER,  -- NULL: until it is resumed
    paused_by TEXT NOT NULL,
    resumed_by TEXT  -- NULL unless somebody ended it
);
CREATE INDEX pauses_by_person ON pauses (person, start_s);

-- Epochs that `import` or a watched folder has handed over, and that the monitor has yet to store.
CREATE TABLE import_queue (
    id INTEGER PRIMARY KEY,
    source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
    start_s INTEGER NOT NULL,
    epoch_s INTEGER NOT NULL,
    is_past INTEGER NOT NULL,  -- nobody is notified of what it shows
    packed BLOB NOT NULL
);
