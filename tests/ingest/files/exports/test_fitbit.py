import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ingest.files import UnreadableFile
from tests.support import exports
from tests.support.exports import fitbit, fitbit_json, met_of, saved, utc, walks, zipped
from tests.support.reading import epochs, save

OSLO, NEW_YORK = ZoneInfo("Europe/Oslo"), ZoneInfo("America/New_York")
START_S = int(datetime(2024, 3, 4, tzinfo=OSLO).timestamp())
STEPS = walks(3 * 1440)
WORN = np.ones(len(STEPS), bool)
FOLDER = "Fitbit/Global Export Data"


def at_home(steps=STEPS, start_s=START_S, **more):
    return fitbit(start_s, steps, lambda _: OSLO, **{"home": OSLO.key} | more)


def read(tmp_path, files, **options):
    return epochs(save(tmp_path, zipped(files), "export.zip"), **options)


@pytest.mark.parametrize("signal", ["met", "steps"])
def test_the_real_export_agrees_with_its_days_converted_elsewhere(shared, signal):
    flags = {"signal": signal} if signal == "steps" else {}
    batch, recording = epochs(shared / "data/consumer/fitbit_export_7d.zip", **flags)
    life, _ = epochs(shared / f"data/lives/charge4_{signal}.csv.xz", timezone=recording.zone)
    first = (batch.start_s - life.start_s) // 60
    same_days = life.part(first, first + 10_080)
    assert (recording.signal, str(recording.zone)) == (signal, "Europe/Amsterdam")
    assert (batch.start_s, recording.warnings) == (1_611_874_800, [])
    assert batch.worn.tolist() == same_days.worn.tolist()
    # In that one minute the export has 1.63 kcal, over a resting 1.48, and the table 1 MET.
    differing = {int(m): batch.counts[m] for m in np.flatnonzero(batch.counts != same_days.counts)}
    assert differing == ({9475: 1.1} if signal == "met" else {})


@pytest.mark.parametrize("form", ["zip", "folder", "parts", "copies"])
def test_every_form_of_a_download_reads_the_same(tmp_path, form):
    files = at_home(worn=WORN)
    forms = {
        "zip": lambda: save(tmp_path, zipped(files)),
        "folder": lambda: saved(tmp_path, files),
        "parts": lambda: saved(
            tmp_path,
            {f"takeout-1-00{n}.zip": zipped(dict([*files.items()][n::2])) for n in range(2)},
        ),
        "copies": lambda: saved(
            tmp_path, files | {name.replace(".json", "(1).json"): files[name] for name in files}
        ),
    }
    batch, recording = epochs(forms[form]())
    assert (recording.format, recording.signal, recording.zone) == ("fitbit", "met", OSLO)
    assert (batch.start_s, batch.counts.tolist()) == (START_S, met_of(STEPS).tolist())
    assert (batch.worn.all(), recording.warnings) == (True, [])
    assert exports.PRIVATE not in str(recording.findings)
    assert epochs(forms[form](), signal="steps")[0].counts.tolist() == STEPS.tolist()


def test_a_lone_file_of_calories_or_of_steps_is_read(tmp_path):
    folder = saved(tmp_path, at_home()) / FOLDER
    batch, _ = epochs(next(folder.glob("calories*")), timezone=OSLO)
    assert (batch.start_s, batch.counts.tolist()) == (START_S, met_of(STEPS).tolist())
    batch, recording = epochs(next(folder.glob("steps*")))
    assert (batch.start_s, batch.counts.sum(), recording.signal) == (START_S, STEPS.sum(), "steps")


def test_no_pulse_for_over_ten_minutes_is_not_worn(tmp_path):
    worn = WORN.copy()
    worn[100:110] = worn[200:211] = False
    batch, _ = read(tmp_path, at_home(STEPS * worn, worn=worn))
    assert np.flatnonzero(batch.worn == 0).tolist() == list(range(200, 211))


def test_a_pulse_that_is_seldom_measured_says_nothing_of_wear(tmp_path):
    batch, recording = read(tmp_path, at_home(worn=np.arange(len(STEPS)) % 1440 < 60))
    assert batch.worn is None
    assert "inferred from stillness" in str(recording.findings.assumptions)


@pytest.mark.parametrize("first_day", [(2024, 3, 30), (2024, 10, 26)])
def test_a_clock_change_moves_no_minute(tmp_path, first_day):
    start_s = int(datetime(*first_day, tzinfo=OSLO).timestamp())
    batch, _ = read(tmp_path, at_home(start_s=start_s, worn=WORN))
    known = ~np.isnan(batch.counts)
    assert (batch.start_s, (~known).sum()) == (start_s, 60 * (first_day[1] == 10))
    assert batch.counts[known].tolist() == met_of(STEPS)[known].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_calories_that_follow_travel_are_put_back_by_the_steps(tmp_path, seed):
    steps, out, back = walks(7 * 1440, seed), 2 * 1440 + 600, 5 * 1440 + 300
    files = fitbit(START_S, steps, lambda m: NEW_YORK if out <= m < back else OSLO, home=OSLO.key)
    batch, recording = read(tmp_path, files)
    known = ~np.isnan(batch.counts)
    assert (batch.start_s, batch.counts[known].tolist()) == (START_S, met_of(steps)[known].tolist())
    # Flying west, the app has no room for the six hours that came twice. Seven more are unsure.
    assert 6 * 60 <= (~known).sum() < 14 * 60
    assert "was not that of Europe/Oslo on 3 days" in str(recording.findings.assumptions)


def test_without_a_profile_the_steps_tell_the_zone(tmp_path):
    india = ZoneInfo("Asia/Kolkata")
    batch, recording = read(tmp_path, fitbit(START_S, STEPS, lambda _: india, worn=WORN))
    assert recording.zone.utcoffset(None) == timedelta(hours=5.5)
    assert (batch.start_s, batch.counts.tolist()) == (START_S, met_of(STEPS).tolist())


def test_met_follows_a_change_of_weight_and_absurd_calories_are_missing(tmp_path):
    files = at_home()
    name = next(name for name in files if "calories" in name)
    rows = json.loads(files[name])
    for row in rows[1440:]:
        row["value"] = f"{float(row['value']) * 1.2:.2f}"
    wanted = met_of(STEPS)
    rows[7]["value"], rows[8]["value"], wanted[7:9] = "1e308", "1e-320", np.nan
    batch, _ = read(tmp_path, files | {name: json.dumps(rows)})
    np.testing.assert_array_equal(batch.counts, wanted)


def test_calories_before_the_first_day_and_after_the_last_sync_are_left_out(tmp_path):
    files = at_home(worn=WORN)
    for days in (-10, 3):
        midnight = datetime(2024, 3, 4) + timedelta(days)
        rows = ((midnight + timedelta(minutes=m), "1.25") for m in range(14_400))
        files[f"{FOLDER}/calories-{midnight.date()}.json"] = fitbit_json(rows)
    batch, _ = read(tmp_path, files)
    assert (batch.start_s, len(batch.counts)) == (START_S, len(STEPS))


def test_takeouts_csv_has_no_still_minutes_and_may_have_a_phone(tmp_path):
    rows = [f"{utc(START_S, m):%FT%TZ},{STEPS[m]},Charge 6" for m in np.flatnonzero(STEPS)]
    rows += [f"{utc(START_S + 20, m):%FT%TZ},500,MobileTrack" for m in range(300, 400)]
    text = "\n".join(["timestamp,steps,data source", *rows])
    batch, recording = epochs(save(tmp_path, text, "steps_2024-03-01.csv"), timezone=OSLO)
    assert (recording.format, recording.signal) == ("fitbit", "steps")
    assert (batch.start_s, batch.counts.tolist()) == (
        START_S + 60 * np.flatnonzero(STEPS)[0],
        np.trim_zeros(STEPS).tolist(),
    )


@pytest.mark.parametrize("kind", ["calories", "steps", "heart_rate"])
def test_one_damaged_file_among_hundreds_is_an_error(tmp_path, kind):
    """A day without its pulse would be stored as not worn, which no later import could undo."""
    files = at_home(worn=WORN)
    files |= {f"{FOLDER}/heart_rate-{utc(0, 1440 * day).date()}.json": "[]" for day in range(300)}
    name = next(name for name in files if f"/{kind}-" in name)
    with pytest.raises(UnreadableFile, match=f"{kind}-2024-03-03.json: .*cut off or damaged"):
        read(tmp_path, files | {name: files[name][:5000]})


def test_two_peoples_exports_are_not_mixed(tmp_path):
    other = fitbit(START_S, walks(len(STEPS), seed=1), lambda _: UTC, folder="other")
    with pytest.raises(UnreadableFile, match="several people"):
        read(tmp_path, at_home() | other)


def test_a_part_of_a_takeout_is_not_taken_for_counts(tmp_path):
    oxygen = "timestamp,value\n" + "".join(f"{utc(START_S, m):%FT%TZ},97\n" for m in range(99))
    with pytest.raises(UnreadableFile, match=r"no calories or steps.*all its zips"):
        read(tmp_path, {"Takeout/Fitbit/Oxygen Saturation/Minute SpO2 - 2024-03-04.csv": oxygen})
