import os

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.support import rigs

# As the command sets it, before numpy loads. More threads only spin, and change last digits.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    phases=[Phase.explicit, Phase.generate],  # shrinking a slow example takes minutes
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure under CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings, which are other people's and live beside the checkout."""
    folder = rigs.ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the real recordings in ../shared")
    return folder


@pytest.fixture
def mosquitto(tmp_path):
    with rigs.Mosquitto(tmp_path / "mosquitto") as broker:
        yield broker
