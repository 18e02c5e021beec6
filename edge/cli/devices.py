"""`scan`, `pair`, `logger`, `doctor` and `relay`."""

import secrets
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from edge.cli.output import JsonFlag, print_json, print_table, start_logging, warn
from edge.cli.stores import DEFAULT_CONFIG, ConfigOption
from edge.common.errors import ConfigError
from edge.common.names import check_id

if TYPE_CHECKING:
    from edge.config.settings import Config, DeviceConfig

commands = typer.Typer()


def _seconds(value: float) -> float:
    if not 0.1 <= value <= 600:
        raise typer.BadParameter("must be from 0.1 to 600")
    return value


Seconds = Annotated[float, typer.Option(help="How long to listen.", callback=_seconds)]


class PhoneKind(StrEnum):
    SENSOR_LOGGER = "sensor-logger"
    SENSORSPOT = "sensorspot"
    NATIVE = "native"


class LoggerAction(StrEnum):
    INSTALL = "install"
    STATUS = "status"
    REMOVE = "remove"


@commands.command()
def scan(seconds: Seconds = 8, config: ConfigOption = None, as_json: JsonFlag = False) -> None:
    """List supported Bluetooth devices nearby, with the lines to paste into the configuration."""
    import asyncio

    from edge.config.editing import device_lines
    from edge.config.pairing import unused_id
    from edge.config.settings import load_config
    from ingest.ble import LOGGER, radio
    from ingest.ble.kinds import SUITS

    has_config = config or DEFAULT_CONFIG.is_file()
    known = load_config(config or DEFAULT_CONFIG).devices() if has_config else []
    sightings = asyncio.run(radio.scan(seconds))
    if as_json:
        print_json(sightings)
        return
    if not sightings:
        warn("no supported device is advertising. Wake it or wear it, and close its phone app")
    taken = {device.id for device in known}
    by_address = {device.address.upper(): device.id for device in known if device.address}
    for found in sightings:
        heading = f"# {found.name or found.kind}, signal {found.rssi_dbm} dBm"
        if configured := by_address.get(found.address.upper()):
            print(f"{heading}: already configured as {configured}\n")
            continue
        taken.add(device_id := unused_id(found.kind, taken))
        print(f"{heading}. Paste under its wearer's [[person]]:")
        print(f"# {SUITS[found.kind]}")
        if found.kind == "banglejs":
            print(f'# For months of use of a Bangle.js 2, set kind = "{LOGGER}", and then run')
            print(f"# `boutwatch logger install {device_id}`.")
        print(device_lines(id=device_id, kind=found.kind, address=found.address))


@commands.command()
def pair(
    device_id: Annotated[
        str | None,
        typer.Argument(metavar="[ID]", help="A new id, or a paired one to show it again."),
    ] = None,
    person: Annotated[str | None, typer.Option(help="Whose phone, if there are several.")] = None,
    kind: Annotated[PhoneKind, typer.Option(help="The app.")] = PhoneKind.SENSOR_LOGGER,
    host: Annotated[str | None, typer.Option(help="This gateway, as the phone reaches it.")] = None,
    config: ConfigOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a phone to the configuration, and show what to enter in its app, also as QR codes."""
    from edge.config import editing, pairing
    from edge.config.settings import load_config

    path = config or DEFAULT_CONFIG
    settings = load_config(path)
    taken = {device.id for device in settings.devices()}
    try:
        device_id = check_id(device_id or pairing.unused_id("phone", taken))
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    if is_new := device_id not in taken:
        owner, token = pairing.choose_person(settings, person), secrets.token_urlsafe(24)
        editing.add_device(path, owner.id, id=device_id, kind=kind.value, token=token)
        settings = load_config(path)
    device = next(device for device in settings.devices() if device.id == device_id)
    owned = pairing.choose_person(settings, person).device if person else [device]
    if device not in owned or not device.token:
        raise ConfigError(f"{device_id} is another person's, or has no token; choose a new id")
    entries = _app_settings(settings, device, host)
    if as_json:
        print_json({"id": device.id, "kind": device.kind, "token": device.token, **entries})
        return
    if is_new:
        print(f"Added {device.id} to {path}.\n")
    _print_instructions(device, entries)


def _app_settings(config: "Config", device: "DeviceConfig", host: str | None) -> dict[str, str]:
    from edge.config.pairing import host_for_phones
    from edge.config.web import is_loopback
    from ingest.native import TOPIC_PREFIX

    if device.kind == "sensorspot":
        broker = urlsplit(config.mqtt.url or "")
        if not config.mqtt.url:
            warn("SensorSpot needs Mosquitto: set [mqtt] url, as docs/guides/gateway.md shows")
        return {
            "broker": host or host_for_phones(broker.hostname or ""),
            "port": str(broker.port or (8883 if broker.scheme == "mqtts" else 1883)),
            "topic": device.topic or TOPIC_PREFIX + device.id,
        }
    if is_loopback(config.web.host) and not host:
        warn('the service listens on this machine only. For a phone, set [web] host = "0.0.0.0"')
    if not (config.web.password_hash or is_loopback(host or "")):
        warn("to listen on the network it needs a password; set one with `boutwatch password`")
    host = host or host_for_phones(config.web.host)
    host = f"[{host}]" if ":" in host else host
    return {"url": f"{config.web.scheme}://{host}:{config.web.port}/ingest/{device.id}"}


def _print_instructions(device: "DeviceConfig", entries: dict[str, str]) -> None:
    import segno

    from ingest.ble.kinds import SUITS

    if device.kind in SUITS:
        print(SUITS[device.kind])
        print("For months of use, take a Bangle.js 2 with our logger, or a band with Gadgetbridge.")
        print("Wearables that only stream (Polar, Movesense and others) also suit a trial.\n")
    if device.kind == "sensorspot":
        print(f"Give the broker the password below: mosquitto_passwd PASSWORD_FILE {device.id}")
        print("Then make it read that file again: sudo systemctl reload mosquitto")
        print("In SensorSpot, replace the public broker, tick Accelerometer, and set a sampling")
        print("period of 20000 us. The app stops whenever the phone sleeps.")
        for label, value in {**entries, "user name": device.id}.items():
            print(f"{label.capitalize()}: {value}")
        to_scan = {"Password": device.token or ""}
    else:
        if device.kind == "sensor-logger":
            print("In Sensor Logger, turn on Accelerometer and Gravity. In its settings, turn on")
            print("Skip Writing, or the recording fills the phone. Turn on HTTP Push, enter these")
            print("two, test the push, and start a recording.")
        print("Each message is a write to the gateway's SD card, so set the batch period to")
        print("30 seconds, or as near as it goes.")
        to_scan = {"URL": entries["url"], "Auth header": f"Bearer {device.token}"}
    for label, value in to_scan.items():
        print(f"\n{label}: {value}")
        segno.make_qr(value).terminal(compact=True)


@commands.command()
def logger(
    action: Annotated[LoggerAction, typer.Argument(help="`install` also updates.")],
    device_id: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Which watch, if there are several.")
    ] = None,
    discard: Annotated[
        bool, typer.Option("--discard", help="Remove it even if it holds unsynced minutes.")
    ] = False,
    config: ConfigOption = None,
) -> None:
    """Put our logger on a Bangle.js 2, look at it, or take it off. The service may be running."""
    import asyncio

    from edge.config.settings import load_config
    from ingest.ble.bangle_logger import install

    watch = _chosen_logger(load_config(config or DEFAULT_CONFIG), device_id)
    if action == LoggerAction.REMOVE:
        asyncio.run(install.remove(watch, discard=discard))
        print(f"{watch.id}: the logger and its files are gone from the watch.")
    elif action == LoggerAction.STATUS:
        print(f"{watch.id}: {asyncio.run(install.inspect(watch)).describe()}.")
    else:
        print(f"Keep {watch.id} near. This can take two minutes, and closes the app that it shows.")
        print(f"{watch.id}: {asyncio.run(install.install(watch)).describe()}.")
        if not watch.passkey:
            warn("anyone nearby can read the watch. Set a passkey on it, and `passkey` here")


def _chosen_logger(config: "Config", device_id: str | None) -> "DeviceConfig":
    from ingest.ble import LOGGER

    watches = [device for device in config.devices() if device.kind == LOGGER and device.address]
    chosen = [watch for watch in watches if device_id in (None, watch.id)]
    if len(chosen) > 1:
        raise ConfigError(f"say which watch, one of: {', '.join(watch.id for watch in chosen)}")
    if not chosen:
        raise ConfigError(
            f'{device_id or "the watch"} must be a device with kind = "{LOGGER}" and the `address` '
            "that `boutwatch scan` shows. If a relay syncs it, run this there"
        )
    return chosen[0]


@commands.command()
def doctor(seconds: Seconds = 10, config: ConfigOption = None, as_json: JsonFlag = False) -> None:
    """Check that the service can start, and its broker, clock, disk, devices and notices."""
    import asyncio
    import logging

    from edge.doctor.examination import examine

    logging.getLogger().addHandler(logging.NullHandler())  # the report says it all
    checks = asyncio.run(examine(config or DEFAULT_CONFIG, seconds))
    is_well = all(check.verdict != "failed" for check in checks)
    if as_json:
        print_json({"ok": is_well, "checks": checks})
    else:
        print_table(
            "", ("check", "result", "detail"), ((c.name, c.verdict, c.detail) for c in checks)
        )
    raise typer.Exit(0 if is_well else 1)


@commands.command()
def relay(
    config: ConfigOption = None,
    spool: Annotated[
        Path | None, typer.Option(help="Default: relay-spool.db beside the configuration.")
    ] = None,
    spool_mb: Annotated[int, typer.Option(min=1, help="The most that the spool may hold.")] = 1000,
) -> None:
    """Read the configured Bluetooth devices, and forward them to the configured MQTT broker."""
    import asyncio

    from edge.config.settings import load_config
    from edge.relay import forwarding
    from edge.service.transports import is_wearable

    path = config or DEFAULT_CONFIG
    settings = load_config(path)
    if not (wearables := [device for device in settings.devices() if is_wearable(device)]):
        raise ConfigError(f"{path} has no Bluetooth device to relay; `boutwatch scan` finds them")
    if (broker := settings.mqtt.broker()) is None:
        raise ConfigError(f"set [mqtt] url in {path} to the gateway's broker")
    start_logging()
    spool = spool or path.with_name("relay-spool.db")
    asyncio.run(forwarding.relay(wearables, broker, spool, spool_mb * 1_000_000))
