import tomllib

from typer.testing import CliRunner

from edge.cli.app import app
from tests.support.rigs import ROOT


def test_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    result = CliRunner().invoke(app, ["--version"])
    assert (result.exit_code, result.output) == (0, f"boutwatch {project['version']}\n")
