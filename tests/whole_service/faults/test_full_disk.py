"""Does a file system that is really full lose anything? It is a tmpfs in a namespace of its own."""

import errno
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from ingest.native import encode
from sim.people import SyntheticPerson
from sim.replay import cut
from tests.support import rigs
from tests.support.service import Service, publish
from tests.whole_service.faults.rig import START, minutes


@contextmanager
def small_disk(folder):
    """Yield the command that runs a program beside the disk, and our way to a file on it."""
    folder.mkdir()
    mount = 'mount -t tmpfs -o size=3m tmpfs "$0" && echo mounted && exec cat'
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["unshare", "-Urm", "sh", "-c", mount, folder], **pipes) as holder:
        if (said := holder.stdout.readline()) != b"mounted\n":
            pytest.skip(f"this machine allows no mount namespace: {said.decode()}")
        beside = ["nsenter", f"-t{holder.pid}", "-U", "-m", "--preserve-credentials", "--wd"]
        yield beside, Path(f"/proc/{holder.pid}/root{folder}/filler")


def test_a_full_disk_stops_acknowledgements_and_even_a_kill_then_loses_nothing(mosquitto, tmp_path):
    def seconds_stored():
        status, text = service.request("/api/people/p1/export/seconds.csv")
        return text.count("\n") - 1 if status == 200 else None

    samples = [encode(b) for b in cut(SyntheticPerson(1).samples(START, START + 300, 50), 1)]
    with small_disk(tmp_path / "disk") as (beside, filler):
        service = Service(tmp_path, mosquitto.url, command=[*beside, *rigs.BOUTWATCH])
        service.config.write_text(service.config.read_text().replace("store.db", "disk/store.db"))

        def fill():
            with pytest.raises(OSError, match=str(errno.ENOSPC)):
                filler.write_bytes(bytes(4 << 20))

        with service:
            for first, is_killed in ((0, False), (150, True)):
                publish(mosquitto.url, samples[first : first + 50])
                service.wait_for(lambda first=first: seconds_stored() == first + 50)
                fill()
                publish(mosquitto.url, samples[first + 50 : first + 150])
                service.wait_for(lambda: not service.is_healthy())
                assert service.post(minutes(99, 100)[0])[0] == 503
                assert first + 50 <= seconds_stored() < first + 150  # the dashboard still reads
                if is_killed:
                    service.kill()
                    service.start(wait=False)
                    assert service.process.wait(60) == 1
                filler.unlink()
                if is_killed:
                    service.start()
                service.wait_for(lambda first=first: seconds_stored() == first + 150)
                service.wait_for(service.is_healthy)
    log = service.log.read_text()
    assert log.count("check the disk and its free space") >= 3
    assert "the store works again" in log
