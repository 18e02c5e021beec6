"""What the functions return."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from analytics.all_methods import without_curves
from edge.common.jsontext import to_json
from edge.documents.notebook import Display
from edge.research.batch.results import Spool

Row = dict[str, Any]


class Result(dict[str, Any]):
    """A command's JSON as a dict, which shows as tables and plots in a notebook."""

    def __init__(
        self,
        document: Mapping[str, Any],
        display: Display,
        rows: Mapping[str, Iterable[Row]],
        curves: bool = False,
    ) -> None:
        """Only boutwatch's functions make one."""

        def plain(value: Any) -> Any:
            if isinstance(value, Spool):
                return list(map(plain, value))
            return json.loads(to_json(value if curves else without_curves(value)))

        keys = document if curves else without_curves(dict.fromkeys(document))
        super().__init__({key: plain(document[key]) for key in keys})
        self._display = display
        self._rows = {per: plain(list(each)) for per, each in rows.items()}

    def rows(self, per: str | None = None) -> list[Row]:
        """Return tidy rows of single values, all with the same keys, as for `pandas.DataFrame`.

        `per` is one of those that the function names, and by default the first.
        """
        if per is not None and per not in self._rows:
            raise ValueError(f"this result has a row per {' or '.join(map(repr, self._rows))}")
        rows = self._rows[per or next(iter(self._rows))]
        blank = dict.fromkeys(key for row in rows for key in row)
        return [blank | row for row in rows]

    def _repr_html_(self) -> str:
        return self._display.html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Keep IPython from saving the whole dict beside the tables."""
        printer.text(self._display.text())
