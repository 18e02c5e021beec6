from edge.config.settings import load_config
from edge.config.template import config_text
from tests.support.rigs import ROOT, boutwatch


def test_init_writes_a_private_working_file_with_a_fresh_token(tmp_path):
    for name in ("a.toml", "b.toml"):
        boutwatch("init", "--config", name, cwd=tmp_path)
    first, second = (load_config(tmp_path / name) for name in ("a.toml", "b.toml"))
    assert first.devices()[0].token != second.devices()[0].token
    assert first.store.path == tmp_path / "boutwatch.db"
    assert (tmp_path / "a.toml").stat().st_mode & 0o077 == 0
    assert "left alone" in boutwatch("init", "--config", "a.toml", cwd=tmp_path, status=1).stderr


def test_the_example_is_what_init_writes():
    assert (ROOT / "config.toml").read_text() == config_text("UTC", None)
