"""Opening the record store, and the few operations that every table needs."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, cast

from filelock import FileLock
from sqlalchemy import (
    JSON,
    URL,
    Connection,
    Dialect,
    Engine,
    NullPool,
    Table,
    Text,
    create_engine,
    event,
    inspect,
    text,
)
from sqlalchemy.exc import DatabaseError

from ..ontology.errors import StookError
from .folder import Folder
from .schema import FORMAT

T = TypeVar("T")

MOST_PARAMETERS = 5000
_COMMIT_SHARE, _MOST_UNSAVED = 50, 60
# It keeps its state in module variables.
_ALEMBIC = threading.Lock()


def batched(items: Iterable[T], size: int = MOST_PARAMETERS) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def upsert(
    db: Connection,
    table: Table,
    rows: Sequence[Mapping[str, Any]] | Sequence[tuple[Any, ...]],
    only: tuple[str, ...] = (),
) -> None:
    """Insert rows, replacing those that have the same primary key.

    A tuple has the table's columns in their order, or `only` those, and then the others stay.
    """
    if not rows:
        return
    statement, names, converters = _upsert_of(db.dialect, table, only)
    values: list[Any] = (
        [tuple([row[name] for name in names]) for row in cast(Sequence[Mapping[str, Any]], rows)]
        if isinstance(rows[0], Mapping)
        else list(rows)
    )
    if any(converters):
        values = [
            tuple([c(v) if c else v for c, v in zip(converters, row, strict=True)])
            for row in values
        ]
    db.exec_driver_sql(statement, values)


@lru_cache(maxsize=256)
def _upsert_of(
    dialect: Dialect, table: Table, only: tuple[str, ...]
) -> tuple[str, list[str], list[Any]]:
    """Written for the driver, since SQLAlchemy spends longer on each row than the database does."""
    columns, quote = [table.c[n] for n in only] or list(table.c), dialect.identifier_preparer.quote
    marks = ",".join(["?" if dialect.name == "sqlite" else "%s"] * len(columns))
    others = ", ".join(
        f"{(n := quote(c.name))} = excluded.{n}" for c in columns if not c.primary_key
    )
    keys = ", ".join(quote(c.name) for c in table.primary_key)
    statement = (
        f"INSERT INTO {table.name} ({', '.join(quote(c.name) for c in columns)}) VALUES ({marks})"
    )
    if keys:
        statement += f" ON CONFLICT ({keys}) DO {f'UPDATE SET {others}' if others else 'NOTHING'}"
    converters = [
        c.type.dialect_impl(dialect).bind_processor(dialect)
        if isinstance(c.type, JSON | Text)
        else None
        for c in columns
    ]
    return statement, [c.name for c in columns], converters


class Pacer:
    """Commits often enough that little is lost, and so seldom that it takes little of the time.

    An index of hashes is changed all over by every batch, and a commit writes each changed page.
    """

    def __init__(self, db: Connection) -> None:
        self._db, self._due = db, 0.0

    def commit_if_due(self) -> None:
        if (began := time.monotonic()) >= self._due:
            self._db.commit()
            self._due = began + min(_COMMIT_SHARE * (time.monotonic() - began), _MOST_UNSAVED)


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
        for pragma in (
            "synchronous = NORMAL",
            "cache_size = -400000",
            "wal_autocheckpoint = 20000",
            "journal_size_limit = 100000000",
        ):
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
