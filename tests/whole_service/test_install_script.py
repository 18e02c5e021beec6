"""deploy/install.sh in a folder, with stand-ins for the system's tools and for pip.

`make check-gateway` runs it on a real system.
"""

import os
import subprocess
import sys

import pytest

from tests.support.rigs import ROOT
from tests.support.service import person, query

PYTHON = f'exec {sys.executable} "$@"'
TOOLS = {
    "id": "echo 0",
    "runuser": 'shift 3; exec "$@"',
    "install": 'case $1 in -d) shift 7; mkdir -p "$@";; *) exec /usr/bin/install "$@";; esac',
    "python3": f'[ "$2" = venv ] || {PYTHON}; mkdir "$3"; cp -r "$DESTDIR/bin" "$3"',
    # A version with a file named `broken` spoils the store and does not start.
    "systemctl": """echo "$1" >> "$DESTDIR/calls"
        [ "$1" = start ] && [ -e "$DESTDIR/opt/boutwatch/broken" ] || exit 0
        echo spoilt > "$DESTDIR/var/lib/boutwatch/boutwatch.db"; exit 1""",
    **dict.fromkeys(["getent", "usermod", "bluetoothctl", "journalctl", "sync"], "true"),
}
IN_THE_VENV = {
    "pip": 'cp "$6"/* "$(dirname "$0")/.." && [ ! -e "$6/unfit" ]',
    "python": f'[ "$2" = -c ] && exit; shift; {PYTHON}',
    "boutwatch": f'exec {sys.executable} -m edge "$@"',
}


@pytest.fixture
def install(tmp_path):
    for folder, tools in (("tools", TOOLS), ("bin", IN_THE_VENV)):
        (tmp_path / folder).mkdir()
        for name, script in tools.items():
            (tmp_path / folder / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / folder / name).chmod(0o755)
    (tmp_path / "run/systemd/system").mkdir(parents=True)
    path = f"{tmp_path}/tools:{os.environ['PATH']}"
    env = {**os.environ, "DESTDIR": str(tmp_path), "PATH": path, "PYTHONPATH": str(ROOT)}

    def run(version, *flags, status=0):
        (wheels := tmp_path / f"wheels {version}").mkdir(exist_ok=True)
        (wheels / version).touch()
        command = ["sh", ROOT / "deploy/install.sh", "--wheels", wheels, *flags]
        done = subprocess.run(command, env=env, text=True, capture_output=True)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def state(tmp_path, home):
    """A gateway that was installed by hand, and has a store."""
    (tmp_path / "opt/boutwatch").mkdir(parents=True)
    (tmp_path / "opt/boutwatch/by-hand").touch()
    (folder := tmp_path / "var/lib/boutwatch").mkdir(parents=True)
    (folder / "config.toml").write_text(person())
    home.store.execute("VACUUM INTO ?", (str(folder / "boutwatch.db"),))
    return folder


def people_in(db):
    return query(db, "SELECT id FROM people")


def test_upgrades_back_up_first_and_keep_three_backups_and_two_versions(install, state, tmp_path):
    assert "Installing" in install("one")
    assert "Installing" not in install("one")
    assert len(list(tmp_path.glob("opt/boutwatch-releases/*/by-hand"))) == 1
    install("two")
    install("three")
    assert (tmp_path / "opt/boutwatch/three").exists()
    assert len(list(tmp_path.glob("opt/boutwatch-releases/*/bin"))) == 2
    backups = list(state.glob("backups/*/store.db"))
    assert [people_in(backup) for backup in backups] == [[("p1",)]] * 3
    assert backups[0].with_name("config.toml").read_text() == person()
    assert backups[0].stat().st_mode & 0o077 == 0


def test_a_version_that_does_not_start_is_taken_back_with_the_store(install, state, tmp_path):
    install("one")
    assert "the one before is running again" in install("broken", status=1)
    assert (tmp_path / "opt/boutwatch/one").exists()
    assert people_in(state / "boutwatch.db") == [("p1",)]


@pytest.mark.parametrize("fault", ["unfit", "config.toml", "boutwatch.db"])
def test_a_failure_before_the_switch_changes_nothing(install, state, tmp_path, fault):
    (state / fault).write_text("[damaged" * 99)
    assert "nothing was changed" in install(fault, status=1)
    assert (tmp_path / "opt/boutwatch/by-hand").exists()
    assert not list(state.glob("backups/*"))


def test_a_relay_is_not_started_without_its_configuration(install, tmp_path):
    assert "Write the relay's" in install("one", "--relay")
    assert (tmp_path / "etc/systemd/system/boutwatch.service.d/relay.conf").exists()
    assert "start" not in (tmp_path / "calls").read_text()
