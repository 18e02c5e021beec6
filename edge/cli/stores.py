"""How commands find the store: `--db`, or the path in a configuration."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from edge.store.connection import Store

DEFAULT_CONFIG = Path("config.toml")

DbOption = Annotated[Path | None, typer.Option("--db", help="The store.")]
ConfigOption = Annotated[
    Path | None, typer.Option("--config", help="The configuration. Default: config.toml.")
]
PersonOption = Annotated[str, typer.Option("--person", help="The person's id.")]


def store_path(db: Path | None, config: Path | None) -> Path:
    if db and config:
        raise typer.BadParameter("give --db or --config, not both")
    if db:
        return db
    if config is None and not DEFAULT_CONFIG.exists():
        raise typer.BadParameter("give --db PATH or --config FILE")
    from edge.config.settings import load_config

    return load_config(config or DEFAULT_CONFIG).store.path


def open_store(db: Path | None, config: Path | None) -> "Store":
    from edge.store.connection import Store

    return Store(store_path(db, config))
