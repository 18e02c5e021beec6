import errno
import lzma
import os
from pathlib import Path

import pytest

from edge.config import entries, settings
from edge.config.editing import LeftAsItIs, editing
from edge.config.settings import load_config

TEXT = '# Åse\'s home\n[[person]]\nid = "p1"\ntimezone = "UTC"\n'


@pytest.fixture
def path(tmp_path):
    (tmp_path / "config.toml").write_text(TEXT)
    return tmp_path / "config.toml"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_keeps_its_words_and_line_ends(path, encoding):
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    (link := path.with_name("link.toml")).symlink_to(path)
    with editing(link) as draft:
        entries.change_person(draft, "p1", {"name": "Åse 李"})
    assert path.read_bytes() == (TEXT + 'name = "Åse 李"\n').replace("\n", "\r\n").encode()
    assert link.is_symlink() and load_config(link).person[0].name == "Åse 李"


def test_an_edit_made_meanwhile_is_not_overwritten(path):
    with pytest.raises(LeftAsItIs, match="same moment"), editing(path) as draft:
        entries.change_person(draft, "p1", {"name": "Ours"})
        path.write_text(TEXT + "# theirs\n")
    assert path.read_text() == TEXT + "# theirs\n"


def test_a_full_disk_or_an_oversized_result_leaves_the_file_and_no_other(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    for module, name, value, cause in (
        (settings, "MAX_CONFIG_BYTES", len(TEXT) + 5, "over the limit"),
        (os, "fsync", full, "No space"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, value)
            with pytest.raises(LeftAsItIs, match=cause), editing(path) as draft:
                entries.change_person(draft, "p1", {"name": "A longer name"})
        assert path.read_text() == TEXT and list(path.parent.iterdir()) == [path]


def test_the_first_releases_file_loads_and_takes_changes_without_losing_a_line(path):
    packed = Path(__file__).with_name("first_release.toml.xz").read_bytes()
    path.write_text(released := lzma.decompress(packed).decode())
    before = load_config(path)
    with editing(path) as draft:
        entries.add_person(draft, {"id": "p2", "timezone": "UTC"})
        entries.add_device(draft, "p1", {"id": "phone2", "kind": "sensor-logger"})
        entries.change_general(draft, {"reminders": 1})
    lines = iter(path.read_text().splitlines())
    assert all(line in lines for line in released.splitlines())
    assert load_config(path).devices()[:-1] == before.devices() != []
