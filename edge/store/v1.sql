-- Times ending in _s are Unix seconds. A span includes its start and excludes its end.

CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

CREATE TABLE people (
    id TEXT PRIMARY KEY,
    name TEXT,
    timezone TEXT NOT NULL,
    day_start_minute INTEGER NOT NULL,
    window_days INTEGER NOT NULL,
    baseline_days INTEGER NOT NULL,
    false_alerts_per_year REAL NOT NULL,
    method TEXT NOT NULL,
    settled_s INTEGER,  -- days are up to date until here; late data moves it back
    thinned_s INTEGER,  -- epochs shorter than a minute have been deleted until here
    replayed_s INTEGER,  -- data until here was a replay, of which nobody is notified
    fault TEXT  -- why the monitor is failing, if it is
);

CREATE TABLE devices (
    id TEXT PRIMARY KEY,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    kind TEXT NOT NULL,
    configured_s REAL,  -- when the service last started with it; NULL once it is removed
    arrival_s REAL,  -- by the gateway's clock, of its latest samples or epochs
    messages INTEGER NOT NULL DEFAULT 0,
    rate_hz REAL,
    battery_percent REAL,
    link TEXT
) WITHOUT ROWID;

CREATE TABLE refusals (
    device TEXT NOT NULL,  -- empty for devices that are not configured
    reason TEXT NOT NULL,
    messages INTEGER NOT NULL,
    last_s REAL NOT NULL,
    detail TEXT NOT NULL,
    PRIMARY KEY (device, reason)
) WITHOUT ROWID;

-- A device at one wear site, read in one way. Counts compare within a source only.
CREATE TABLE sources (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    device TEXT NOT NULL,
    kind TEXT NOT NULL,
    site TEXT NOT NULL,
    metric TEXT NOT NULL,
    newest_s INTEGER,  -- the end of its newest epoch
    UNIQUE (person, device, kind, site, metric)
);

-- A missing minute has no counts. Raw devices also have Maczák's seven metrics, as whole numbers
-- of small units (mg and ug are 1e-3 and 1e-6 g), which take a third of the room of floats.
CREATE TABLE minutes (
    source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
    start_s INTEGER NOT NULL,
    counts REAL,
    pim_mg_s INTEGER,
    zcm INTEGER,
    tat_ms INTEGER,
    mad_ug INTEGER,
    enmo_ug INTEGER,
    hfen_ug INTEGER,
    ai_ug INTEGER,
    PRIMARY KEY (source, start_s)
) WITHOUT ROWID;

-- Epochs shorter than a minute, a minute to a row. docs/reference/store.md gives the packing.
CREATE TABLE short_epochs (
    source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
    start_s INTEGER NOT NULL,
    epoch_s INTEGER NOT NULL,
    packed BLOB NOT NULL,
    PRIMARY KEY (source, start_s)
) WITHOUT ROWID;

-- Filter memory and the samples of unfinished epochs.
CREATE TABLE stream_state (
    source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
    key TEXT NOT NULL,
    value BLOB NOT NULL,
    UNIQUE (source, key)
);

-- What the user has told us.
CREATE TABLE diary (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    kind TEXT NOT NULL,  -- in_bed, removed, left_out or new_baseline
    start_s INTEGER NOT NULL,
    end_s INTEGER NOT NULL,
    note TEXT NOT NULL
);

CREATE TABLE days (
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    date TEXT NOT NULL,
    start_s INTEGER NOT NULL,
    end_s INTEGER NOT NULL,
    source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
    worn_minutes INTEGER NOT NULL,
    missing_minutes INTEGER NOT NULL,
    not_worn TEXT NOT NULL,  -- JSON: spans
    why_not_valid TEXT,  -- NULL on a valid day
    left_out INTEGER NOT NULL,
    baseline_start_s INTEGER,  -- when the user last accepted a new baseline
    mean_activity REAL,
    mean_nonzero_1s REAL,
    threshold REAL,
    threshold_1s REAL,
    measures TEXT,  -- JSON: what the detector judges
    level TEXT,  -- learning, usual, watch or shift; NULL on a day that was not judged
    verdict TEXT,  -- JSON
    variability TEXT,  -- JSON: Krane-Gartiser and rhythm measures
    rest_period TEXT,  -- JSON: the span of the night that ended in this day
    fit TEXT,  -- JSON: the sliding window as it stood at the day's end
    UNIQUE (person, start_s)
);
CREATE INDEX judged_days ON days (person, source, start_s) WHERE level IS NOT NULL;

-- Each person's latest refit of the sliding window.
CREATE TABLE refits (
    person TEXT PRIMARY KEY REFERENCES people ON DELETE CASCADE,
    end_s INTEGER NOT NULL,
    fit TEXT NOT NULL  -- JSON
);

CREATE VIEW minute_counts AS
SELECT person, device, datetime(start_s, 'unixepoch') AS time_utc, counts
FROM minutes JOIN sources ON sources.id = source WHERE counts IS NOT NULL;

CREATE VIEW daily_measures AS
SELECT person, date, key AS measure, value FROM days, json_each(measures)
UNION ALL
SELECT person, date, key, value FROM days, json_each(variability);
