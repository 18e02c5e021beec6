"""What the running service leaves unloaded. benchmarks/memory.py measures what that saves."""

import json
import sys

from sim.people import SyntheticPerson
from tests.support.service import Service, person

MORNING_S, DAY_S, DAYS = 1_421_121_600, 86_400, 12
HEAVY = (
    *("scipy", "river", "numpy.random", "pandas", "sim"),
    *("rich", "jinja2", "plotly", "tomlkit", "apprise", "amqtt"),
    *("bleak", "dbus_fast", "ingest.ble.kinds", "ingest.files.detect", "openpyxl"),
)


def test_counting_judging_and_refitting_load_nothing_heavy(mosquitto, tmp_path):
    wearer, raw_from_s = SyntheticPerson(1), MORNING_S - 60
    history = wearer.epochs(MORNING_S - DAYS * DAY_S, raw_from_s)
    minutes = {"start": history.start_s, "epoch_seconds": 60, "counts": history.counts.tolist()}
    xyz_g = wearer.samples(raw_from_s, MORNING_S + 120, 50).xyz_g
    samples = {"start": raw_from_s, "rate_hz": 50, "unit": "g"}
    samples |= zip("xyz", xyz_g.T.tolist(), strict=True)
    settings = f"[alerts]\nbaseline_days = 7\n{person()}"
    command = [sys.executable, "-X", "importtime", "-m", "edge"]
    with Service(tmp_path, mosquitto.url, settings, command=command) as service:
        assert [service.post(message)[0] for message in (minutes, samples)] == [200, 200]
        refit = "SELECT fit FROM refits WHERE end_s = ?"
        ((fit,),) = service.wait_for(lambda: service.query(refit, MORNING_S))
    assert json.loads(fit)["models_rest"]["best"]
    assert service.query("SELECT count(*) FROM days") == [(DAYS,)]
    assert service.query("SELECT count(mad_ug) FROM minutes") == [(3,)]
    loaded = {line.rpartition("|")[2].strip() for line in service.log.read_text().splitlines()}
    assert "edge.run" in loaded
    assert not loaded.intersection(HEAVY)
