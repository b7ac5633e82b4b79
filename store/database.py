"""Opening the record store, and the few operations that every table needs."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock
from sqlalchemy import URL, Connection, Engine, NullPool, Table, create_engine, event, inspect, text
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.exc import DatabaseError

from ..ontology.errors import StookError
from .folder import Folder
from .schema import FORMAT

T = TypeVar("T")

MOST_PARAMETERS = 5000
# It keeps its state in module variables.
_ALEMBIC = threading.Lock()


def batched(items: Iterable[T], size: int = MOST_PARAMETERS) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def upsert(db: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows, replacing those that have the same primary key."""
    if not rows:
        return
    statement = insert(table)
    others = {c.name: statement.excluded[c.name] for c in table.columns if not c.primary_key}
    if others:
        db.execute(statement.on_conflict_do_update(list(table.primary_key), set_=others), rows)
    else:
        db.execute(statement.on_conflict_do_nothing(), rows)


@contextmanager
def record_store(folder: Folder) -> Iterator[Connection]:
    """A connection to the store, made or migrated if need be. The caller commits."""
    folder.data.mkdir(exist_ok=True)
    path = folder.data / "records.sqlite"
    engine = engine_at(path)
    try:
        with engine.connect() as db:
            _bring_up_to_date(db, path)
            yield db
    except DatabaseError as error:
        raise StookError(f"The record store {path} cannot be used: {error.orig}.") from error
    finally:
        engine.dispose()


def engine_at(path: Path, is_brief: bool = False) -> Engine:
    """A brief transaction takes the right to write at once, so that what it has read stays true."""
    url = URL.create("sqlite", database=str(path))
    engine = create_engine(
        url, connect_args={"timeout": 60}, poolclass=NullPool if is_brief else None
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        # The driver would leave reads and schema changes outside transactions.
        connection.isolation_level = None
        # Of two that switch a new file at once, SQLite refuses one without waiting.
        if connection.execute("PRAGMA journal_mode").fetchone() != ("wal",):
            with FileLock(path.with_suffix(".lock")):
                connection.execute("PRAGMA journal_mode = WAL")
        for pragma in ("synchronous = NORMAL", "cache_size = -65536"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(db: Connection) -> None:
        db.exec_driver_sql("BEGIN IMMEDIATE" if is_brief else "BEGIN")

    return engine


def _format_of(db: Connection, path: Path) -> str:
    found = "0"
    if inspect(db).has_table("alembic_version"):
        found = db.scalar(text("SELECT version_num FROM alembic_version")) or found
    db.commit()
    if not found.isdigit() or int(found) > int(FORMAT):
        raise StookError(
            f"{path} has format {found}, and this Stook reads up to format {FORMAT}. "
            "Upgrade Stook; nothing was changed."
        )
    return found


def _bring_up_to_date(db: Connection, path: Path) -> None:
    if _format_of(db, path) == FORMAT:
        return
    # Imported here because it is slow to load and seldom needed.
    from alembic import command, config

    settings = config.Config(attributes={"connection": db})
    scripts = str(Path(__file__).with_name("migrations"))
    settings.set_main_option("script_location", scripts.replace("%", "%%"))
    with _ALEMBIC, FileLock(path.with_suffix(".lock")):
        command.upgrade(settings, FORMAT)
        db.commit()
