"""What programs may rely on. Nothing in surface.txt may go; what is new must be added to it.

Add the new lines with: python -m tests.test_surface
"""

import importlib
import inspect
import json
import lzma
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import get_args
from unittest.mock import MagicMock

import typer.main
from pydantic import BaseModel

from edge.cli.app import app
from edge.config.settings import Config
from edge.web.server import application
from tests.support.rigs import ROOT, boutwatch, boutwatch_json
from tests.support.service import Service, person

PINNED = ROOT / "tests/surface.txt"
_BY_DATA = {"reasons", "not_yet", "warnings", "assumed"}  # their keys depend on the input


def commands():
    program = typer.main.get_command(app)
    yield from (f"flag {flag}" for one in program.params for flag in one.opts)
    for name, command in program.commands.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for one in command.params for flag in one.opts)


def config_keys(model=Config, prefix="config "):
    for name, field in model.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from config_keys(kind, f"{prefix}{name}.")


def routes():
    gateway = MagicMock(config=Config())
    for route in application(gateway, MagicMock()).router.routes():
        if route.method != "HEAD":
            yield f"route {route.method} {route.resource.canonical}"


def python_names():
    for package in ("alerts", "analytics", "boutwatch", "edge", "ingest", "sim"):
        module = importlib.import_module(package)
        for name in module.__all__:
            yield f"python {package}.{name}"
            value = getattr(module, name)
            if inspect.isclass(value) and issubclass(value, dict):  # users get one, and make none
                yield from (
                    f"python {package}.{name}.{own}" for own in vars(value) if own[0] != "_"
                )
            elif not (inspect.isclass(value) and issubclass(value, Exception)):
                for place, parameter in enumerate(inspect.signature(value).parameters):
                    yield f"python {package}.{name} {place} {parameter}"


def keys(document, prefix, depth=3):
    if isinstance(document, list):
        for item in document:
            yield from keys(item, prefix, depth)
    elif isinstance(document, dict) and depth:
        for key, value in document.items():
            yield prefix + key
            if key not in _BY_DATA:
                yield from keys(value, f"{prefix}{key}.", depth - 1)


def json_keys(folder):
    minutes, raw, durations = (folder / name for name in ("p.csv", "raw.csv", "bouts.txt"))
    boutwatch("simulate", "stable", "--days", 3, "--seed", 1, "--out", minutes)
    raw.write_text("x,y,z\n" + "0,0,1\n" * 90)
    durations.write_text("".join(f"{1 + 400 // rank}\n" for rank in range(1, 400)))
    service = Service(folder, settings="[alerts]\nbaseline_days = 7\n" + person())
    service.db.write_bytes(lzma.decompress((ROOT / "tests/stores/v1.db.xz").read_bytes()))
    for name, *arguments in (
        ("status", "--db", service.db),
        ("alerts", "--db", service.db),
        ("replay", minutes, "--db", folder / "replay.db"),
        ("info", minutes),
        ("info", raw, "--rate", 30),
        ("fit", durations),
        ("analyze", minutes),
    ):
        yield from keys(boutwatch_json(name, *arguments), f"json {name} ")
    with service:
        parts = ("", "/activity", "/days", "/window", "/diary")
        for path in ("/healthz", "/api/devices", *(f"/api/people/shifting{p}" for p in parts)):
            status, body = service.request(path)
            assert status == 200
            yield from keys(json.loads(body), f"json {path.replace('shifting', '{id}')} ", 2)


def offered(folder):
    return {*commands(), *config_keys(), *routes(), *python_names(), *json_keys(folder)}


def test_what_was_offered_still_is_and_nothing_is_offered_by_accident(tmp_path):
    pinned, now = set(PINNED.read_text().splitlines()), offered(tmp_path)
    assert not pinned - now, "these are promised to users and must keep working"
    assert not now - pinned, "these are new; if they are meant to last, pin them"


def test_help_loads_neither_scipy_nor_the_web_stack():
    command = [sys.executable, "-X", "importtime", "-m", "edge", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"scipy", "numpy", "aiohttp", "jinja2", "plotly"}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = offered(Path(scratch)) | set(PINNED.read_text().splitlines())
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)))
