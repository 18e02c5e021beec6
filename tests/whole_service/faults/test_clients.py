"""Does one bad sender disturb the others?"""

import gzip
import socket

from tests.support.service import TOKEN, Service, person, publish
from tests.whole_service.faults.rig import minutes

OTHER = person("p2", "phone2", token="another-long-secret")


def test_a_flood_is_refused_while_other_data_flows(mosquitto, tmp_path):
    limits = "[limits]\nmessages_per_second = 1\nburst_messages = 50\n"
    with Service(tmp_path, mosquitto.url, limits + person() + OTHER) as service:
        for first in range(0, 40, 10):
            publish(mosquitto.url, minutes(0, 1) * 500)
            publish(mosquitto.url, minutes(first, first + 10), "boutwatch/ingest/phone2")
        assert 429 in [service.post(minutes(0, 1)[0])[0] for _ in range(20)]
        service.wait_for(lambda: service.minutes() == 41)
    ((device, reason, refused),) = service.query("SELECT device, reason, messages FROM refusals")
    assert (device, reason) == ("phone1", "flood")
    assert refused > 1800


def test_stalled_huge_and_deeply_nested_uploads(tmp_path):
    def begin(length):
        client = socket.create_connection(("127.0.0.1", service.port), timeout=20)
        client.sendall(
            f"POST /ingest/phone1 HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {TOKEN}\r\n"
            f"Content-Length: {length}\r\n\r\n{{".encode()
        )
        return client

    with Service(tmp_path, settings=person() + OTHER) as service:
        with begin(10**10) as huge:
            assert b" 413 " in huge.recv(100)
        assert service.post(b'{"x":' + b"[" * 1_000_000)[0] == 400
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Encoding": "gzip"}
        assert service.request("/ingest/phone1", gzip.compress(b" " * 10**7), headers)[0] == 413

        stalled = [begin(100) for _ in range(32)]
        service.wait_for(lambda: service.post(b"{}")[0] == 429)
        assert service.post(minutes(0, 1)[0], "phone2", "another-long-secret")[0] == 200
        for client in stalled:
            client.close()
        service.wait_for(lambda: service.post(minutes(1, 2)[0])[0] == 200)
    assert service.minutes() == 2
    assert "Traceback" not in service.log.read_text()
