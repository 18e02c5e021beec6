"""The store's versions. A released migration never changes; a new one is added below."""

import sqlite3
from importlib.resources import files
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlite_utils import Database

APPLICATION_ID = 0x626F7574  # "bout"
VERSION = 4


def upgrade(connection: sqlite3.Connection) -> None:
    from sqlite_utils import Database, Migrations  # 3 MiB, of no use to a store that is up to date

    migrations = Migrations("boutwatch")
    for step in (version_1, version_2, version_3, version_4):
        migrations()(step)
    db = Database(connection, execute_plugins=False)
    db.enable_wal()
    migrations.apply(db)


def version_1(db: "Database") -> None:
    _run_script(db, "v1.sql")
    _run_script(db, "v1_alerts.sql")
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")


def version_2(db: "Database") -> None:
    _run_script(db, "v2.sql")
    db.execute("PRAGMA user_version = 2")


def version_3(db: "Database") -> None:
    _run_script(db, "v3.sql")
    db.execute("PRAGMA user_version = 3")


def version_4(db: "Database") -> None:
    _run_script(db, "v4.sql")
    db.execute("PRAGMA user_version = 4")


def _run_script(db: "Database", name: str) -> None:
    # One statement at a time, since executescript would commit the migration's transaction.
    statement = ""
    for line in files("edge.store").joinpath(name).read_text("utf-8").splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            db.execute(statement)
            statement = ""
