"""The installed package works away from the checkout. Its dependencies are this environment's."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import rigs
from tests.support.service import query


def run(*arguments, **options):
    return subprocess.run(
        arguments, check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_demo_and_replay_run_when_installed(tmp_path, origin):
    source = f"git+{rigs.ROOT.as_uri()}"
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "-n", "-o", tmp_path, rigs.ROOT)
        (source,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "install", "-q", *offline, "--target", site, source)
    packages = {"alerts", "analytics", "boutwatch", "edge", "ingest", "sim"}
    assert packages < {path.name for path in site.iterdir()}
    command = site / "bin/boutwatch"
    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}

    run(command, "simulate", "stable", "--days", "3", "--seed", "1", "--out", "p.csv", **away)
    replayed = json.loads(run(command, "replay", "p.csv", "--db", "p.db", "--json", **away))
    assert replayed == {"person": "p", "epochs": 3 * 1440, "valid_days": 3, "alerts": []}
    script = "import boutwatch as b; print(b.__file__, b.replay('p.csv')._repr_html_())"
    shown = run(sys.executable, "-c", script, **away)
    assert shown.startswith(str(site)) and "<img" in shown

    arguments = [command, "demo", "--port", str(rigs.free_port()), "--db", "demo.db"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, **away) as demo:
        try:
            assert demo.stdout.readline().startswith("The demo is at http://127.0.0.1:")
            live = "SELECT count(*) FROM devices WHERE messages > 1 AND rate_hz > 0"
            rigs.wait_for(lambda: query(tmp_path / "demo.db", live) == [(3,)])
        finally:
            demo.terminate()
    assert demo.returncode == 0
    alerts = json.loads(run(command, "alerts", "--db", "demo.db", "--json", **away))
    assert [(alert["person"], alert["kind"], alert["state"]) for alert in alerts] == [
        ("shifting", "shift", "open")
    ]
