import json
import subprocess
import time
from itertools import pairwise

import numpy as np
import pytest
import trustme

from ingest.broker import Broker
from tests.support import rigs
from tests.support.rigs import boutwatch, boutwatch_json
from tests.support.service import TOKEN, Service, person, publish, stored_results

START = 1_700_000_040


def minute(index, count=7):
    return {"start": START + 60 * index, "epoch_seconds": 60, "counts": [count]}


def test_a_real_recording_over_mosquitto_equals_the_in_process_replay(shared, mosquitto, tmp_path):
    file = [shared / "data/cohort/depression/depression_2.csv.gz", "--timezone", "Europe/Oslo"]
    db = tmp_path / "replay.db"
    replayed = boutwatch_json("replay", *file, "--db", db, "--person", "p1", "--baseline-days", 7)
    expected = json.loads((shared / "data/cohort/expected.json").read_text())
    expected = expected["depression/depression_2.csv.gz"]
    status = boutwatch_json("status", "--db", db)["people"]
    status[0]["lead"] = "phone1"

    settings = "[alerts]\nbaseline_days = 7\n" + person(timezone="Europe/Oslo")
    with Service(tmp_path, mosquitto.url, settings) as service:
        boutwatch("replay", *file, "--to", mosquitto.url, "--device", "phone1", "--speed", "max")
        refit = "SELECT end_s FROM refits"
        service.wait_for(lambda: service.minutes() == expected["rows"])
        service.wait_for(lambda: service.query(refit) == [(1054645200,)])
        assert boutwatch_json("status", "--config", service.config)["people"] == status
    assert stored_results(service.db) == stored_results(db)
    assert boutwatch_json("alerts", "--db", service.db) == replayed["alerts"]

    assert replayed["epochs"] == expected["rows"]
    assert service.query("SELECT sum(counts) FROM minute_counts") == [(expected["sum"],)]
    assert all(0.5 < value < 3 for value in status[0]["exponents"].values())
    last_week = service.query("SELECT why_not_valid FROM days ORDER BY start_s DESC LIMIT 7")
    assert all(reason for (reason,) in last_week)
    assert replayed["valid_days"] >= 14
    assert [alert["kind"] for alert in replayed["alerts"]] == ["not_worn"]


def test_golden_samples_over_http_and_a_restart_give_actilife_counts(shared, tmp_path):
    golden = shared / "data/formats/golden"
    raw = np.loadtxt(golden / "b_100hz_raw.csv.xz", delimiter=",", skiprows=1)
    expected = np.loadtxt(golden / "b_1s_counts.csv", delimiter=",", skiprows=1)
    cuts = np.unique([0, *np.random.default_rng(3).integers(0, len(raw), 150), len(raw)]).tolist()
    with Service(tmp_path) as service:
        for first, end in pairwise(cuts):
            axes = dict(zip("xyz", raw[first:end].T.tolist(), strict=True))
            message = {"start": START + first / 100, "rate_hz": 100, "unit": "g", **axes}
            assert service.post(message)[0] == 200
            if first == cuts[70]:
                service.kill()
                service.start()

    def exported(epoch_s):
        lines = boutwatch("export", "--db", service.db, "--person", "p1", "--epoch", epoch_s).stdout
        assert lines.startswith("time,counts\n2023-11-14T22:14:00+00:00,")
        return [float(line.split(",")[1]) for line in lines.splitlines()[1:]]

    assert exported(1) == pytest.approx(np.linalg.norm(expected, axis=1), rel=1e-9)
    by_minute = expected.reshape(20, 60, 3).sum(axis=1)
    assert exported(60) == pytest.approx(np.linalg.norm(by_minute, axis=1), rel=1e-9)
    assert service.query("SELECT count(mad_ug), count(hfen_ug) FROM minutes") == [(20, 20)]


def test_bad_messages_are_named_and_counted_and_the_rest_is_kept(tmp_path):
    bad = {
        "malformed": (b'{"start": ', 400),
        "oversized": (b" " * 4_194_305, 413),
        "non_finite": (b'{"start": 1, "epoch_seconds": 60, "counts": [NaN]}', 400),
        "far_future": ({**minute(0), "start": time.time() + 86400}, 400),
    }
    with Service(tmp_path) as service:
        for index, (reason, (message, status)) in enumerate(bad.items()):
            answer = service.post(message)
            assert (answer[0], json.loads(answer[1])["error"]) == (status, reason)
            publish(service.broker_url, [message, minute(index)])
        assert service.post(minute(9), token="another-secret")[0] == 401
        assert service.post(minute(9), device_id="stranger")[0] == 404
        publish(service.broker_url, [minute(9)], "boutwatch/ingest/stranger")
        service.wait_for(lambda: service.refused().get("unknown_device") == 2)
    assert service.refused() == {**dict.fromkeys(bad, 2), "bad_token": 1, "unknown_device": 2}
    assert service.minutes() == len(bad)
    assert "far_future" in boutwatch("status", "--db", service.db).stdout
    assert TOKEN not in service.log.read_text()
    assert {file.stat().st_mode & 0o077 for file in tmp_path.glob("store.db*")} == {0}


def test_sigterm_stores_what_was_waiting(tmp_path):
    service = Service(tmp_path)
    service.config.write_text(service.config.read_text().replace("0.05", "60"))
    with service:
        publish(service.broker_url, [minute(0), minute(1), b"?"])
        service.wait_for(lambda: "malformed" in service.log.read_text())
        assert service.minutes() == 0
    assert service.minutes() == 2
    assert "Traceback" not in service.log.read_text()


@pytest.mark.parametrize("scheme", ["mqtts", "ws"])
def test_tls_websockets_and_passwords(tmp_path, scheme):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "me")
    login = [rigs.program("mosquitto_passwd"), "-b", "-c", tmp_path / "users", "gateway", "p@ss"]
    subprocess.run(login, check=True)
    port = rigs.free_port()
    listener = {
        "mqtts": f"certfile {tmp_path}/me\nkeyfile {tmp_path}/me",
        "ws": "socket_domain ipv4\nprotocol websockets",
    }[scheme]
    lines = f"password_file {tmp_path}/users\nlistener {port} 127.0.0.1\n{listener}"
    trust = 'ca_file = "ca.pem"\n' if scheme == "mqtts" else ""
    with rigs.Mosquitto(tmp_path / "broker", lines) as broker:
        settings = f'username = "gateway"\npassword = "wrong"\n{trust}{person()}'
        service = Service(tmp_path, f"{scheme}://127.0.0.1:{port}", settings)
        try:
            service.start(wait=False)
            service.wait_for(lambda: "Not authorized" in service.log.read_text())
            assert not service.is_healthy()
        finally:
            service.stop()
        service.config.write_text(service.config.read_text().replace("wrong", "p@ss"))
        with service:
            publish(Broker(broker.url, "gateway", "p@ss"), [minute(0)])
            service.wait_for(lambda: service.minutes() == 1)
    assert "p@ss" not in service.log.read_text()


def test_replay_over_http_keeps_its_pace_and_names_a_refusal(tmp_path):
    file = tmp_path / "short.csv"
    file.write_text("time,counts\n" + "".join(f"2024-05-01 10:0{m}:00,{m}\n" for m in range(6)))
    with Service(tmp_path) as service:
        to = ["--to", service.url, "--device", "phone1", "--token"]
        assert "bad_token" in boutwatch("replay", file, *to, "not-the-token", status=1).stderr
        assert boutwatch_json("replay", file, *to, TOKEN, "--speed", 120)["messages"] == 3
    assert service.query("SELECT counts FROM minutes") == [(m,) for m in range(6)]


def test_a_second_file_with_an_offset_leaves_the_persons_zone_alone(tmp_path):
    file, into = tmp_path / "a.csv", ["--db", tmp_path / "a.db"]
    for offset, flags in (("", ["--timezone", "America/New_York"]), ("+01:00", [])):
        rows = (f"2020-01-01T00:0{minute}:00{offset},5\n" for minute in range(3))
        file.write_text("time,counts\n" + "".join(rows))
        boutwatch("replay", file, *into, *flags)
    assert boutwatch_json("status", *into)["people"][0]["last_epoch"].endswith("-05:00")


def test_replay_names_a_mistyped_url(tmp_path):
    (tmp_path / "a.csv").write_text("time,counts\n2020-01-01T00:00,1\n2020-01-01T00:01,2\n")
    to = ["--to", "http://[::1:8750", "--device", "phone1"]
    assert "--to" in boutwatch("replay", tmp_path / "a.csv", *to, status=2).stderr
