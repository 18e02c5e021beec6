"""Running the research commands, and comparing their results with the reference."""

from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from edge.cli.app import app


def run(*arguments, status=0):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.stdout


def write_minutes(path, minutes):
    start = datetime(2026, 1, 5, tzinfo=UTC)
    rows = (f"{start + timedelta(minutes=k):%F %T},{x:.0f}\n" for k, x in enumerate(minutes))
    path.write_text("time,counts\n" + "".join(rows))
    return path


def assert_matches(table, alpha, reference):
    expected = reference["fasmer_first_17280_rows"]
    assert {key: table[key] for key in expected} == pytest.approx(expected, rel=0.002)
    assert alpha == pytest.approx(reference["dfa2_alpha_first_17280_rows"], abs=0.04)
