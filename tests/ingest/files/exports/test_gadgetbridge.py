import sqlite3
from contextlib import closing

import numpy as np
import pytest

from ingest.files import UnreadableFile
from tests.support.exports import PRIVATE, gadgetbridge, mi_band, saved, walks, zipped
from tests.support.reading import epochs, save

START_S = 1_709_506_800
VALUES = np.arange(600) * 37 % 200
STEPS = walks(600)
TIMES_S = START_S + 60 * np.arange(600)
DATABASE = gadgetbridge(mi_band(START_S, VALUES, STEPS=STEPS))
BACKUP = {
    "gadgetbridge.json": "{}",
    "preferences/device_AA.json": f'{{"authkey": "{PRIVATE}"}}',
    "database/Gadgetbridge": DATABASE,
}


def read(tmp_path, *bands, **options):
    return epochs(save(tmp_path, gadgetbridge(*bands)), **options)


def unworn(batch):
    return np.flatnonzero(batch.worn == 0).tolist()


def test_the_real_schema_with_a_fossil(shared, tmp_path):
    dump = shared / "data/consumer/gadgetbridge-2024-fossil-hybrid-hr.sql"
    with closing(sqlite3.connect(tmp_path / "export")) as database:
        database.executescript(f"PRAGMA synchronous = OFF; {dump.read_text()}")
    batch, recording = epochs(tmp_path / "export")
    assert (batch.start_s, batch.counts.tolist()) == (1_725_785_460, [0] * 5 + [4] + [0] * 4)
    assert (recording.signal, batch.worn.all()) == ("steps", True)
    assert "no intensity, so steps are used" in str(recording.findings.assumptions)


def test_the_database_its_zip_and_its_folder_read_the_same(tmp_path):
    paths = save(tmp_path, DATABASE, "a"), save(tmp_path, zipped(BACKUP), "b")
    for path in (*paths, saved(tmp_path / "c", BACKUP)):
        batch, recording = epochs(path)
        assert (recording.format, recording.signal) == ("gadgetbridge", "intensity")
        assert (batch.start_s, batch.counts.tolist()) == (START_S, VALUES.tolist())
        assert epochs(path, signal="steps")[0].counts.tolist() == STEPS.tolist()


def test_nothing_personal_is_read(tmp_path, monkeypatch):
    seen, connect = set(), sqlite3.connect

    def watched(*arguments, **options):
        def note(action, table, column, *_):
            if action == sqlite3.SQLITE_READ and not table.endswith(("_SAMPLE", "master")):
                seen.add(f"{table}.{column}")
            return sqlite3.SQLITE_OK

        connection = connect(*arguments, **options)
        connection.set_authorizer(note)
        return connection

    monkeypatch.setattr(sqlite3, "connect", watched)
    _, recording = epochs(save(tmp_path, zipped(BACKUP)))
    assert seen == {"DEVICE._id", "DEVICE.TYPE_NAME"}
    assert PRIVATE not in str(recording)


def test_live_readings_between_the_minutes_are_passed_over(tmp_path):
    live_s = np.append(TIMES_S + 17, TIMES_S[-1] + 60)
    own = {
        "TIMESTAMP": np.append(TIMES_S, live_s),
        "RAW_INTENSITY": np.append(VALUES, np.full(601, -1)),
        "STEPS": np.append(STEPS, np.full(601, 250)),
    }
    batch, _ = read(tmp_path, ("MIBAND5", "MI_BAND_", own | {"RAW_KIND": 1}), signal="steps")
    assert batch.counts.tolist() == STEPS.tolist()


@pytest.mark.parametrize(
    ("type_name", "prefix", "column", "kinds", "off"),
    [
        ("MIBAND5", "MI_BAND_", "RAW_KIND", [1, 115, 112, 122, 1, 80, 6, 9], [1, 2, 3, 6]),
        ("MIBAND", "MI_BAND_", "RAW_KIND", [0, 3, 0, 6, 4, 5, 0, 0], [1, 3]),
        ("MIBAND7", "HUAMI_EXTENDED_", "RAW_KIND", [64, 115, 118, 120, 0, 3, 80, 80], [1, 2]),
        ("FOSSILQHYBRID", "HYBRID_HR", "WEAR_TYPE", [0, 1, 2, 0, 0, 0, 0, 1], [1, 7]),
    ],
)
def test_each_family_has_its_own_word_on_wear(tmp_path, type_name, prefix, column, kinds, off):
    own = {"TIMESTAMP": TIMES_S[:8], "RAW_INTENSITY": 5, column: kinds}
    assert unworn(read(tmp_path, (type_name, prefix, own))[0]) == off


def test_a_band_without_intensity_gives_steps_and_its_pulse_tells_of_wear(tmp_path):
    bpm = np.where(np.arange(600) // 20 == 5, 255, 70)
    own = {"TIMESTAMP": TIMES_S, "RAW_INTENSITY": 0, "STEPS": STEPS, "HEART_RATE": bpm}
    batch, recording = read(tmp_path, ("MIBAND9", "XIAOMI_", own))
    assert (recording.signal, batch.counts.tolist()) == ("steps", STEPS.tolist())
    assert unworn(batch) == list(range(100, 120))
    with pytest.raises(UnreadableFile, match="no intensity, only steps"):
        read(tmp_path, ("MIBAND9", "XIAOMI_", own), signal="intensity")


def test_huaweis_minutes_come_twice_and_count_once(tmp_path):
    own = {
        "TIMESTAMP": np.append(TIMES_S, TIMES_S + 60),
        "OTHER_TIMESTAMP": np.append(TIMES_S + 60, TIMES_S),
        "SOURCE": 11,
        "STEPS": np.tile(STEPS, 2),
    }
    assert read(tmp_path, ("HUAWEIBAND8", "HUAWEI_", own))[0].counts.tolist() == STEPS.tolist()


def test_garmins_minutes_are_stamped_at_their_end(tmp_path):
    levels, kinds = [2, -1, -1, 4, -1, 0], [1, 0, 0, 1, 8, 1]
    own = {"TIMESTAMP": TIMES_S[1:7], "RAW_INTENSITY": levels, "RAW_KIND": kinds}
    batch, _ = read(tmp_path, ("GARMIN_VENU", "GARMIN_", own))
    assert (batch.start_s, batch.counts.tolist()) == (START_S, [2, 4, 4, 4, 0, 0])
    assert unworn(batch) == [4]


def test_a_replaced_band_is_left_out_with_a_warning(tmp_path):
    bands = mi_band(START_S - 86_400, VALUES + 1, "MIBAND3"), mi_band(START_S, VALUES)
    batch, recording = read(tmp_path, *bands)
    assert (batch.counts.tolist(), recording.model) == (VALUES.tolist(), "MIBAND5")
    assert "only 2 (MIBAND5) was read" in recording.warnings[0]


def test_two_bands_in_use_need_a_choice(tmp_path):
    bands = mi_band(START_S, VALUES + 1), mi_band(START_S, VALUES)
    with pytest.raises(UnreadableFile, match=r"several bands.*--subject"):
        read(tmp_path, *bands)
    for subject in ("2", "aa:bb:cc:dd:ee:02"):
        assert read(tmp_path, *bands, subject=subject)[0].counts.tolist() == VALUES.tolist()
    with pytest.raises(UnreadableFile, match="no minutes of that band"):
        read(tmp_path, *bands, subject="3")


def test_rows_from_a_wrong_clock_are_left_out(tmp_path):
    times_s = np.append(TIMES_S[:-3], [60, 1_300_000_000, 4_000_000_000])
    batch, recording = read(tmp_path, mi_band(START_S, VALUES, TIMESTAMP=times_s))
    assert (batch.start_s, batch.counts.tolist()) == (START_S, VALUES[:-3].tolist())
    assert recording.warnings[0].endswith("far off: 3")


@pytest.mark.parametrize("whole", [DATABASE, zipped(BACKUP)], ids=["database", "zip"])
def test_a_half_written_file_is_called_so_wherever_it_ends(tmp_path, whole):
    for size in range(40, len(whole), len(whole) // 40):
        for rest in (b"", bytes(len(whole) - size)):
            with pytest.raises(UnreadableFile, match="cut off or damaged"):
                epochs(save(tmp_path, whole[:size] + rest, "Gadgetbridge"))
