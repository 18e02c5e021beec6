"""Results go to standard output; progress and warnings to standard error."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def print_json(document: object) -> None:
    """A value of a mapping may be an iterator, whose items are then never all in memory."""
    from edge.common.jsontext import to_json

    def indented(value: object, spaces: int) -> str:
        return to_json(value, indent=2).replace("\n", "\n" + " " * spaces)

    if not (isinstance(document, dict) and any(isinstance(v, Iterator) for v in document.values())):
        print(indented(document, 0))
        return
    for place, (key, value) in enumerate(document.items()):
        print("," if place else "{", f"  {to_json(key)}: ", sep="\n", end="")
        if isinstance(value, Iterator):
            print("[", end="")
            for at, item in enumerate(value):
                print("," * bool(at), f"    {indented(item, 4)}", sep="\n", end="")
            print("\n  ]", end="")
        else:
            print(indented(value, 2), end="")
    print("\n}")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table

    from edge.common.cells import cell

    table = Table(title=title or None, title_justify="left", box=None, pad_edge=False)
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. The bar shows on a terminal only."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as progress:
        task = progress.add_task(escape(label), total=1.0)
        yield lambda fraction: progress.update(task, completed=fraction)


def start_logging() -> None:
    """Log our own news, and only the warnings of libraries, whose chatter can hold secrets."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    for package in ("edge", "ingest", "alerts", "sim"):
        logging.getLogger(package).setLevel(logging.INFO)
