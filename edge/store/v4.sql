-- A commit writes whole pages, so all that a message changes is in its source's one row.
-- `devices` and `short_epochs` become views, and read as before.

ALTER TABLE sources ADD COLUMN arrival_s REAL;  -- by the gateway's clock
ALTER TABLE sources ADD COLUMN messages INTEGER NOT NULL DEFAULT 0;
ALTER TABLE sources ADD COLUMN rate_hz REAL;
CREATE INDEX sources_by_device ON sources (device);

UPDATE sources SET (arrival_s, messages, rate_hz) = (
    SELECT arrival_s, messages, rate_hz FROM devices WHERE devices.id = sources.device
) WHERE id IN (
    SELECT max(sources.id) FROM sources JOIN devices ON devices.id = device GROUP BY device
);

ALTER TABLE devices RENAME TO known_devices;
ALTER TABLE known_devices DROP COLUMN arrival_s;
ALTER TABLE known_devices DROP COLUMN messages;
ALTER TABLE known_devices DROP COLUMN rate_hz;

CREATE VIEW devices AS
SELECT known.id, known.person, known.kind, configured_s, max(arrival_s) AS arrival_s,
    coalesce(sum(messages), 0) AS messages, rate_hz, battery_percent, link
FROM known_devices AS known LEFT JOIN sources ON sources.device = known.id GROUP BY known.id;

-- The head is the unfinished minute's length as three digits, that minute, and then the stream
-- state that has changed lately, which outranks `stream_state`.
ALTER TABLE sources ADD COLUMN open_s INTEGER;
ALTER TABLE sources ADD COLUMN open_epoch_s INTEGER;
ALTER TABLE sources ADD COLUMN head BLOB;

UPDATE sources SET (open_s, open_epoch_s, head) = (
    SELECT start_s, epoch_s, CAST(printf('%03d', length(packed)) || packed AS BLOB)
    FROM short_epochs WHERE source = sources.id AND start_s > newest_s - 60
);
DELETE FROM short_epochs WHERE (source, start_s) IN (SELECT id, open_s FROM sources);

ALTER TABLE short_epochs RENAME TO closed_short_epochs;

CREATE VIEW short_epochs AS
SELECT source, start_s, epoch_s, packed FROM closed_short_epochs
UNION ALL
SELECT id, open_s, open_epoch_s, substr(head, 4, CAST(substr(head, 1, 3) AS INTEGER))
FROM sources WHERE substr(head, 1, 3) != CAST('000' AS BLOB);

-- Samples that are acknowledged but wait to be dated, as rows of float64: stamp, arrival, x, y, z.
CREATE TABLE undated_samples (
    id INTEGER PRIMARY KEY,
    source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
    samples BLOB NOT NULL
);
