import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from ingest.files import UnreadableFile
from tests.support.exports import oura_csv, oura_days, oura_json, oura_rows, zipped
from tests.support.reading import epochs, save

FIRST = datetime(2024, 3, 4, 4, tzinfo=timezone(timedelta(hours=-5)))
METS = [0.1 if 500 <= m < 600 else round(0.9 + m * m % 23 / 10, 1) for m in range(2880)]
DAYS = oura_days(FIRST, METS)
FORMS = {
    "older": oura_json(DAYS),
    "api": json.dumps({"data": oura_rows(DAYS), "next_token": None}, indent=1),
    "lines": "\n".join(map(json.dumps, oura_rows(DAYS)[::-1])),
    "csv": oura_csv(DAYS),
    "pandas": oura_csv(DAYS, repr),
    "spreadsheet": f"sep=;\r\nMy ring\r\n{oura_csv(DAYS, delimiter=';')}  \r\n",
    "account": zipped(
        {
            "App Data/dailyactivity.csv": oura_csv(DAYS, delimiter=";"),
            "App Data/heartrate.csv": "timestamp;bpm\n2024-03-04T10:00:00Z;60",
        }
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_minutes(tmp_path, form):
    batch, recording = epochs(save(tmp_path, FORMS[form]))
    assert (recording.format, recording.signal, recording.zone) == ("oura", "met", FIRST.tzinfo)
    assert (batch.start_s, batch.counts.tolist()) == (FIRST.timestamp(), METS)
    assert np.flatnonzero(batch.worn == 0).tolist() == list(range(500, 600))
    assert recording.warnings == []


@pytest.mark.parametrize("written", [oura_json, oura_csv, lambda days: oura_csv(days, repr)])
def test_nulls_and_absent_days_are_missing(tmp_path, written):
    days = oura_days(FIRST, [*METS[:7], None, *METS[8:], *METS])
    batch, _ = epochs(save(tmp_path, written([days[0], days[2]])))
    assert np.flatnonzero(np.isnan(batch.counts)).tolist() == [7, *range(1440, 2880)]


def test_the_rest_that_fills_an_unfinished_day_gives_way(tmp_path):
    early = oura_days(FIRST, METS[:1700] + [0.9] * 1180)
    assert epochs(save(tmp_path, oura_json(early)))[0].counts.tolist() == METS[:1700]
    both = zipped({"oura_a.json": oura_json(DAYS), "oura_b.json": oura_json(early)})
    assert epochs(save(tmp_path, both))[0].counts.tolist() == METS


def test_a_study_is_read_one_person_at_a_time(tmp_path):
    header, *rows = oura_csv(DAYS).splitlines()
    path = save(tmp_path, f"participant,{header}\na,{rows[0]}\nb,{rows[1]}\n")
    with pytest.raises(UnreadableFile, match=r"2 people.*--subject"):
        epochs(path)
    assert epochs(path, subject="b")[0].counts.tolist() == METS[1440:]


@pytest.mark.parametrize("form", ["older", "api", "csv"])
def test_a_cut_file_is_refused(tmp_path, form):
    with pytest.raises(UnreadableFile, match="cut off or damaged"):
        epochs(save(tmp_path, FORMS[form][:-2000]))
