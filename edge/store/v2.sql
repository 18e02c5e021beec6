-- `sources.metric` may now also be a signal: met, steps or intensity. Its values are in
-- `minutes.counts`, as the device gave them.
ALTER TABLE minutes ADD COLUMN worn INTEGER;  -- the device's own word, if it gave one

DROP VIEW minute_counts;
CREATE VIEW minute_counts AS
SELECT person, device, datetime(start_s, 'unixepoch') AS time_utc, counts,
    CASE WHEN metric IN ('met', 'steps', 'intensity') THEN metric ELSE 'counts' END AS signal, worn
FROM minutes JOIN sources ON sources.id = source WHERE counts IS NOT NULL;

ALTER TABLE people ADD COLUMN lead TEXT;  -- the device that the user wants to lead
ALTER TABLE people ADD COLUMN judged_from_s INTEGER;  -- earlier data came from a wrong clock
-- Days from here to `settled_s` were made by version 1, and still lack what version 2 adds.
ALTER TABLE people ADD COLUMN upgrade_from_s INTEGER;
UPDATE people SET upgrade_from_s = settled_s - 366 * 86400;

-- A change long ago, in a day that the source has not finished yet.
ALTER TABLE sources ADD COLUMN waiting_s INTEGER;

-- Every source is judged on its own days. `days` has the one that is shown for each date, and
-- `other_days` the rest.
ALTER TABLE days ADD COLUMN movement TEXT;  -- JSON: the level of each half hour
CREATE TABLE other_days (
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    date TEXT NOT NULL,
    start_s INTEGER NOT NULL,
    end_s INTEGER NOT NULL,
    source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
    worn_minutes INTEGER NOT NULL,
    missing_minutes INTEGER NOT NULL,
    not_worn TEXT NOT NULL,
    why_not_valid TEXT,
    left_out INTEGER NOT NULL,
    baseline_start_s INTEGER,
    mean_activity REAL,
    mean_nonzero_1s REAL,
    threshold REAL,
    threshold_1s REAL,
    measures TEXT,
    level TEXT,
    verdict TEXT,
    variability TEXT,
    rest_period TEXT,
    fit TEXT,
    movement TEXT,
    UNIQUE (person, start_s, source)
);
CREATE VIEW source_days AS SELECT * FROM days UNION ALL SELECT * FROM other_days;

ALTER TABLE alerts ADD COLUMN source INTEGER;  -- whose days it rests on; only they can end it
UPDATE alerts SET source = (
    SELECT source FROM days WHERE days.person = alerts.person AND level IS NOT NULL
    AND (level = 'shift' OR alerts.kind != 'shift')
    AND end_s <= alerts.last_seen_at ORDER BY start_s DESC LIMIT 1
) WHERE kind IN ('shift', 'new_baseline', 'watch');
-- A shift whose days were left out since still needs a source that can end it.
UPDATE alerts SET source = (
    SELECT source FROM days WHERE days.person = alerts.person ORDER BY start_s DESC LIMIT 1
) WHERE kind = 'shift' AND source IS NULL;
