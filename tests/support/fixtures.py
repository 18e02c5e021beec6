import pytest

from tests import rigs
from tests.web import rig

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


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = rigs.program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)
