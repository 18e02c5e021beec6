"""The templates and static files, for the dashboard and for reports."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from alerts.messages import CAUTION
from edge.common.errors import BoutwatchError
from edge.common.names import REHEARSAL
from edge.views import wording

if TYPE_CHECKING:
    from jinja2 import Environment

STATIC = Path(__file__).parent / "static"


def render(template: str, **context: object) -> bytes:
    """Encode piece by piece: as one string, a single dash would double a page's memory."""
    pieces = _environment().get_template(template).generate(context)
    return b"".join(piece.encode(errors="replace") for piece in pieces)


@cache
def plotly_path() -> Path:
    """Find plotly.js without importing plotly, whose Python side we never use."""
    spec = find_spec("plotly")
    path = Path(spec.origin if spec and spec.origin else "").parent / "package_data/plotly.min.js"
    if not path.is_file():
        raise BoutwatchError("plotly.min.js is missing; install the package plotly again")
    return path


@cache
def _environment() -> "Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("edge.markup"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(wording.FILTERS)
    plotly = plotly_path().stat()
    environment.globals.update(
        caution=CAUTION,
        rehearsal=REHEARSAL,
        plotly_version=f"{plotly.st_size:x}-{int(plotly.st_mtime):x}",
    )
    return environment
