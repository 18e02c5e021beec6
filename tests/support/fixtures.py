"""Fixtures that tests in several folders use."""

import numpy as np
import pytest

from tests.edge.web import rig
from tests.support import rigs
from tests.support.bluez import private_bus
from tests.support.household import Household

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="session")
def filled(tmp_path_factory):
    """The store's path, and the minutes that went into it."""
    path = tmp_path_factory.mktemp("filled") / "store.db"
    return path, rig.make_store(path).counts


@pytest.fixture
def db(filled, tmp_path):
    return rig.copied(filled[0], tmp_path)


@pytest.fixture
async def site(db):
    async with rig.serving(db) as running:
        yield running


@pytest.fixture
async def locked(db):
    async with rig.serving(db, password=rig.PASSWORD) as running:
        yield running


@pytest.fixture
def pandas(monkeypatch):
    """`make test` installs it beside the environment, where the product does not come upon it."""
    monkeypatch.syspath_prepend(rigs.ROOT / ".venv/pandas")
    return pytest.importorskip("pandas")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = rigs.program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(autouse=True)
def no_system_bus(monkeypatch, tmp_path):
    """No test, nor a command that one starts, may reach the machine's own Bluetooth."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")


@pytest.fixture
def bus(no_system_bus, monkeypatch, tmp_path):
    with private_bus(tmp_path) as address:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield address


@pytest.fixture
def home(tmp_path):
    household = Household(tmp_path / "store.db")
    yield household
    household.store.close()


@pytest.fixture
def rng():
    return np.random.default_rng(0)
