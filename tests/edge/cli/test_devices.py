"""`scan`, `pair` and `doctor`."""

import asyncio
import json

import numpy as np
import pytest
import segno
from typer.testing import CliRunner

from edge.cli.app import app
from edge.common.errors import ConfigError
from edge.config.settings import load_config
from edge.doctor import examination
from ingest.ble.radio import BluetoothUnavailable
from ingest.broker import Broker
from sim.devices.phones import SensorLoggerApple, SensorSpotDefault
from tests.support import rigs
from tests.support.bluez import ONE_OF_EACH, fake_bluez, until
from tests.support.motion import turning
from tests.support.service import Service, person
from tests.whole_service.test_devices import in_background, payloads, wearers

TWO_PEOPLE = """# our home
[[person]]
id = "ann"
timezone = "UTC"

# Bo moved in last spring
[[person]]
id = "bo"
timezone = "UTC"

[web]
host = "127.0.0.1"  # keep
"""


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(TWO_PEOPLE)
    path.chmod(0o600)
    return path


async def test_scan_prints_lines_that_work_when_pasted(bus, config):
    async with fake_bluez(bus, [*ONE_OF_EACH, "polar-h10", "movesense"]) as bluez:
        *supported, television = bluez.peripherals
        television.device.name = "Living room TV"
        supported[0].device.name += '\n[web]\nhost = "0.0.0.0"\x1b[2J'
        config.write_text(wearers(supported[1:2]))
        printed = await asyncio.to_thread(command, "scan", "--seconds", 1, "--config", config)
    assert "already configured as movesense" in printed.stdout
    config.write_text(config.read_text() + printed.stdout)
    settings = load_config(config)
    assert {d.address: d.kind for d in settings.devices()} == {p.address: p.kind for p in supported}
    assert settings.web.host == "127.0.0.1"


def test_scan_without_bluetooth_says_why(config):
    with pytest.raises(BluetoothUnavailable, match="D-Bus cannot be reached"):
        command("scan", "--config", config)


def test_pair_adds_to_the_right_person_and_keeps_the_rest(config):
    config.chmod(0o644)
    first = command("pair", "--person", "ann", "--config", config)
    second = command("pair", "--person", "bo", "--kind", "sensorspot", "--config", config)
    for words in ("only while it is carried", "For months of use", "Skip Writing"):
        assert words in first.stdout
    assert "reload mosquitto" in second.stdout
    ann, bo = load_config(config).person
    assert [(d.id, d.kind) for d in ann.device] == [("phone1", "sensor-logger")]
    assert [(d.id, d.kind) for d in bo.device] == [("phone2", "sensorspot")]
    assert "# Bo moved in last spring\n[[person]]" in config.read_text()
    assert set(TWO_PEOPLE.splitlines()) <= set(config.read_text().splitlines())
    assert config.stat().st_mode & 0o007 == 0
    assert 'host = "0.0.0.0"' in first.stderr
    assert "boutwatch password" in first.stderr

    before = config.read_text()
    again = command("pair", "phone1", "--host", "pi.local", "--config", config).stdout
    assert config.read_text() == before
    assert "http://pi.local:8750/ingest/phone1" in again
    drawn = [line for line in again.rpartition(ann.device[0].token)[2].splitlines() if line]
    upper_is_dark = [[cell in " ▄" for cell in line[4:-4]] for line in drawn[2:-2]]
    modules = np.array(segno.make_qr(f"Bearer {ann.device[0].token}").matrix, dtype=bool)
    assert np.array_equal(upper_is_dark, modules[::2])


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        (TWO_PEOPLE, [], "one of: ann, bo"),
        (TWO_PEOPLE, ["--person", "cy"], "one of: ann, bo"),
        (person("a", "d", more='topic = "boutwatch/ingest/phone1"'), [], "is used 2 times"),
        (TWO_PEOPLE + person("cy"), ["phone1", "--person", "ann"], "another person's"),
    ],
)
def test_pair_changes_nothing_when_in_doubt(config, text, arguments, cause):
    config.write_text(text)
    with pytest.raises(ConfigError, match=cause):
        command("pair", *arguments, "--config", config)
    assert config.read_text() == text


async def test_a_paired_phone_is_let_in_and_doctor_sees_its_rate(tmp_path):
    service = Service(tmp_path)
    paired = json.loads(command("pair", "--config", service.config, "--json").stdout)
    async with in_background(service):
        for message in payloads(SensorLoggerApple(), turning(3)):
            assert service.post(message, paired["id"], paired["token"])[0] == 200
        service.post(b"{", paired["id"], paired["token"])
        await until(service.refused)
        report = [
            (c.name, c.verdict, c.detail) for c in await examination.examine(service.config, 1)
        ]
    assert ("device phone2", "ok", "100.0 Hz, battery 87%") in report
    assert ("device phone1", "warning", "no data yet") in report
    assert "1 refused as malformed" in report[-2][2]
    assert "dated 2026-01-01" in report[-1][2]


async def test_doctor_measures_devices_when_the_service_is_not_running(bus, mosquitto, config):
    async def play_phone():
        async with Broker(mosquitto.url).client() as client:
            for payload in payloads(SensorSpotDefault(), turning(60)):
                await client.publish("boutwatch/ingest/phone1", payload)
                await asyncio.sleep(0.2)

    async with fake_bluez(bus, ["movesense", "polar-h10"]) as bluez:
        bluez.peripherals[1].device.charging = True
        devices = wearers(bluez.peripherals) + person(kind="sensorspot")
        config.write_text(f'[mqtt]\nurl = "{mosquitto.url}"\n{devices}')
        phone = asyncio.create_task(play_phone())
        checks = {check.name: check for check in await examination.examine(config, 2)}
        phone.cancel()
    assert {checks[name].verdict for name in ("broker", "bluetooth", "device movesense")} == {"ok"}
    assert float(checks["device movesense"].detail.split()[0]) == pytest.approx(52, rel=0.1)
    assert checks["device polar"].verdict == "failed"
    assert "on its charger" in checks["device polar"].detail
    assert checks["device phone1"].detail.startswith("5.0 Hz; counts are less exact")
    assert not list(config.parent.glob("*.db*"))


def test_doctor_names_each_failure_and_exits_with_1(config):
    strap = person(kind="polar", more='address = "C0:00"')
    config.write_text(f'[mqtt]\nurl = "mqtt://u:hidden@127.0.0.1:{rigs.free_port()}"\n{strap}')
    config.write_text(config.read_text() + '[web]\nhost = "0.0.0.0"')
    (config.parent / "boutwatch.db").write_text("not a database" * 100)
    done = command("doctor", "--config", config, "--json")
    failed = {c["name"] for c in json.loads(done.stdout)["checks"] if c["verdict"] == "failed"}
    assert (done.exit_code, failed) == (1, {"broker", "bluetooth", "store", "network"})
    assert "hidden" not in done.output
    config.write_text("[web]\nprot = 1")
    assert "did you mean port?" in command("doctor", "--config", config).stdout
