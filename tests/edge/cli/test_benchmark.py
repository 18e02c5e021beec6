import json

import pytest
from typer.testing import CliRunner

from edge.cli.app import app
from edge.common.errors import BoutwatchError
from tests.support.recordings import MONDAY_0400_S, synthetic_days


def write_recording(path, days):
    counts = synthetic_days(days).ravel()
    rows = (f"{MONDAY_0400_S + 60 * n},{count:.0f}\n" for n, count in enumerate(counts))
    path.write_text("time,counts\n" + "".join(rows))
    return path


def invoke(*arguments):
    return CliRunner().invoke(app, ["benchmark", *map(str, arguments)], catch_exceptions=False)


def test_the_command_scores_a_users_recordings(tmp_path):
    write_recording(tmp_path / "a.csv", 8)
    write_recording(tmp_path / "b.csv", 8)
    (tmp_path / "groups.csv").write_text("file,group\na.csv,Control\nb.csv,low\n")
    done = invoke("--groups", tmp_path / "groups.csv", "--repeats", 1, "--json")
    results = json.loads(done.stdout)
    assert [row["detector"] for row in results["stable"]] == ["scan", "page-hinkley"]
    assert results["stable"][0]["person_years"] == pytest.approx(2 * 180 / 365.25)
    scenarios = {row["scenario"] for row in results["shifts"]}
    assert scenarios == {"shorter_activity", "longer_rest", "short_nights", "splice_low"}
    assert [row["file"] for row in results["untouched"]] == ["a.csv", "b.csv"]
    printed = invoke(tmp_path / "a.csv", "--scenario", "mania_like").stdout
    assert "mania_like" in printed
    assert "not relapses" in printed


def test_the_command_names_what_is_wrong(tmp_path):
    short = write_recording(tmp_path / "short.csv", 3)
    with pytest.raises(BoutwatchError, match="no recording has 5 days"):
        invoke(short)
    for arguments, words in [
        ([], "either recordings"),
        ([short, "--scenario", "flu"], "no scenario flu"),
        ([short, "--false-alerts-per-year", 50], "0.1 to 6"),
    ]:
        done = invoke(*arguments)
        assert done.exit_code == 2
        assert words in done.stderr


def test_a_long_recording_is_scored_as_it_was_lived(tmp_path):
    path = write_recording(tmp_path / "long.csv", 50)
    arguments = ["--signal", "intensity", "--scenario", "longer_rest", "--scenario", "stable"]
    results = json.loads(invoke(path, *arguments, "--json").stdout)
    (lived,) = results["lived"]
    assert (lived["signal"], results["stable"]) == ("intensity", [])
    assert lived["person_years"] == pytest.approx(50 / 365.25)
    assert lived["shift_alerts"]["person_years"] == pytest.approx(23 / 365.25)
    assert lived["shift_alerts"]["count"] == lived["notices"]["count"] == 0
    (found,) = lived["shifts"]
    assert (found["scenario"], found["onsets"], found["found"]) == ("longer_rest", 2, 1)
