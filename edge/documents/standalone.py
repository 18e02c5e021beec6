"""A page that carries its own style and scripts."""

import datetime as dt
import re
from importlib.metadata import version
from pathlib import Path

from edge.markup.rendering import STATIC, plotly_path, render


def standalone_page(template: str, **context: object) -> bytes:
    def inline(path: Path) -> str:
        return re.sub(r"<(?=/script|!--)", r"\\x3c", path.read_text("utf-8"), flags=re.IGNORECASE)

    return render(
        template,
        **context,
        style=(STATIC / "style.css").read_text("utf-8"),
        scripts=[inline(plotly_path()), inline(STATIC / "plots.js")],
        made=dt.datetime.now().astimezone().isoformat(),
        version=version("boutwatch"),
    )
