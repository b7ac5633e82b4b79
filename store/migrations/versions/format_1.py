"""The first format."""

from functools import partial
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "datestamps",
        sa.Column("release", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("datestamp", _TEXT, nullable=False),
        sa.PrimaryKeyConstraint("release"),
    )
    op.create_table(
        "descriptions",
        sa.Column("record", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("ntriples", sa.LargeBinary(), nullable=False),
        sa.Column("hops", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("record"),
    )
    op.create_table(
        "findings",
        sa.Column("record", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("rule", _TEXT, nullable=False),
        sa.Column("value", _TEXT, nullable=False),
        sa.Column("path", _TEXT, nullable=False),
        sa.Column("focus", _TEXT, nullable=False),
        sa.Column("component", _TEXT, nullable=False),
        sa.Column("field", _TEXT, nullable=False),
        sa.PrimaryKeyConstraint("record", "position"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "ledger",
        sa.Column("id", _TEXT, autoincrement=False, nullable=False),
        sa.Column("kind", _TEXT, nullable=False),
        sa.Column("first_release", sa.Integer(), nullable=False),
        sa.Column("last_change", sa.Integer(), nullable=False),
        sa.Column("served_hash", _TEXT, nullable=False),
        sa.Column("sets", _TEXT, nullable=False),
        sa.Column("formats", _TEXT, nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "originals",
        sa.Column("record", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("payload", sa.LargeBinary(), nullable=False),
        sa.Column("received", sa.LargeBinary(), nullable=False),
        sa.Column("details", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("record"),
    )
    op.create_table(
        "records",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("id", _TEXT, nullable=False),
        sa.Column("source", _TEXT, nullable=False),
        sa.Column("local_id", _TEXT, nullable=False),
        sa.Column("format", _TEXT, nullable=False),
        sa.Column("datestamp", _TEXT, nullable=False),
        sa.Column("content_hash", _TEXT, nullable=False),
        sa.Column("deleted", sa.Boolean(), nullable=False),
        sa.Column("withdrawn_from", _TEXT, nullable=True),
        sa.Column("described_hash", _TEXT, nullable=True),
        sa.Column("stale_in", _TEXT, nullable=True),
        sa.Column("fate", _TEXT, nullable=True),
        sa.Column("reason", _TEXT, nullable=True),
        sa.Column("description_hash", _TEXT, nullable=True),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("id"),
    )
    op.create_index("records_by_fate", "records", ["source", "fate"], unique=False)
    op.create_index("records_by_revision", "records", ["revision"], unique=False)
    for name, column in (
        ("records_stale", "stale_in"),
        ("records_withdrawn", "withdrawn_from"),
    ):
        is_set = sa.text(f"{column} IS NOT NULL")
        op.create_index(name, "records", [column], sqlite_where=is_set, postgresql_where=is_set)
    op.create_table(
        "rules",
        sa.Column("id", _TEXT, autoincrement=False, nullable=False),
        sa.Column("severity", _TEXT, nullable=False),
        sa.Column("message", _TEXT, nullable=False),
        sa.Column("hint", _TEXT, nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "runs",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("started", _TEXT, nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_table(
        "sightings",
        sa.Column("record", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("access_point", _TEXT, autoincrement=False, nullable=False),
        sa.Column("harvest", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("record", "access_point"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "sources",
        sa.Column("name", _TEXT, autoincrement=False, nullable=False),
        sa.Column("state", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "scores",
        sa.Column("record", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("profile", _TEXT, autoincrement=False, nullable=False),
        sa.Column("earned", sa.Float(), nullable=False),
        sa.Column("possible", sa.Float(), nullable=False),
        sa.PrimaryKeyConstraint("record", "profile"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "quality",
        sa.Column("record", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("fields", _TEXT, nullable=False),
        sa.Column("metadata_tier", _TEXT, nullable=False),
        sa.Column("content_tier", _TEXT, nullable=False),
        sa.Column("is_estimate", sa.Boolean(), nullable=False),
        sa.Column("title", _TEXT, nullable=False),
        sa.Column("title_key", _TEXT, nullable=False),
        sa.Column("title_field", _TEXT, nullable=False),
        sa.PrimaryKeyConstraint("record"),
    )
    op.create_table(
        "resources",
        sa.Column("key", _TEXT, autoincrement=False, nullable=False),
        sa.Column("facts", sa.JSON(), nullable=False),
        sa.Column("stamp", _TEXT, nullable=False),
        sa.Column("expires", sa.Float(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "record_resources",
        sa.Column("record", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("key", _TEXT, autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("record", "key"),
        sqlite_with_rowid=False,
    )
    _create_linkage()
    _create_enrichment()


def key(name: str, type_: Any = sa.BigInteger) -> sa.Column[Any]:
    return sa.Column(name, type_, primary_key=True, autoincrement=False)


def required(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_, nullable=False) for name in names]


def _create_linkage() -> None:
    op.create_table(
        "nodes",
        key("number", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        *required(sa.Text, "id", "kind"),
        sa.Column("traits", sa.LargeBinary),
        sa.Column("representative", sa.Text),
        sa.Column("regrouped", sa.Integer),
        sa.UniqueConstraint("id"),
    )
    for name, column in (("nodes_merged", "representative"), ("nodes_regrouped", "regrouped")):
        is_set = sa.text(f"{column} IS NOT NULL")
        op.create_index(name, "nodes", [column], sqlite_where=is_set, postgresql_where=is_set)
    op.create_table(
        "judgements",
        key("first", sa.Text),
        key("second", sa.Text),
        *required(sa.Text, "verdict", "curator", "note", "made"),
    )
    for name, columns in {
        "mentions": [
            key("node"),
            key("record", sa.Integer),
            *required(sa.Text, "kind"),
            *required(sa.LargeBinary, "traits"),
        ],
        "block_keys": [key("key"), key("node")],
        "links": [
            *map(key, ("key", "first", "second")),
            *required(sa.Text, "verdict", "rule"),
            *required(sa.Float, "confidence", "weight"),
            *required(sa.JSON, "evidence"),
        ],
        "link_rules": [key("fingerprint", sa.Text)],
        "stale_nodes": [key("node")],
        "stale_blocks": [key("key")],
        "stale_groups": [key("node")],
    }.items():
        op.create_table(name, *columns, sqlite_with_rowid=False)
    for table, column in (
        ("judgements", "second"),
        ("mentions", "record"),
        ("block_keys", "node"),
        ("links", "first"),
        ("links", "second"),
    ):
        op.create_index(f"{table}_by_{column}", table, [column])


def _create_enrichment() -> None:
    record, text, number = partial(key, "record", sa.Integer), sa.Text, sa.Integer
    tables = {
        "action_sets": [
            key("name", text),
            *required(text, "kind", "about"),
            *required(number, "latest"),
            sa.Column("pinned", number),
            *required(sa.Boolean, "is_off"),
            *required(number, "applied"),
        ],
        "action_versions": [
            key("set", text),
            key("number", number),
            *required(number, "run"),
            *required(text, "made", "author"),
            *required(number, "added", "removed"),
        ],
        "actions": [
            *(key(name, text) for name in ("subject", "set", "key")),
            key("since", number),
            sa.Column("until", number),
            sa.Column("target", text),
            *required(sa.LargeBinary, "action"),
        ],
        "edits": [key("number", number), *required(text, "kind"), *required(sa.JSON, "edit")],
        "overtaken": [key("subject", text), key("edit", number), *required(text, "reason")],
        "conditional": [record(), *required(sa.LargeBinary, "nodes"), *required(text, "verdict")],
        "studies": [record(), *required(sa.LargeBinary, "study")],
        "wants": [key("key"), record()],
        "offers": [
            *required(sa.BigInteger, "key"),
            *required(number, "record"),
            *required(sa.LargeBinary, "content"),
            *required(text, "series"),
        ],
        "to_enrich": [key("queue", text), record(), *required(sa.Float, "due")],
        "kept_values": [key("name", text), *required(sa.LargeBinary, "value")],
    }
    for name, columns in tables.items():
        op.create_table(name, *columns, sqlite_with_rowid=name not in ("wants", "to_enrich"))
    for table, *names in (
        ("actions", "set", "since"),
        ("actions", "set", "until"),
        ("actions", "target"),
        ("wants", "record"),
        ("offers", "key"),
        ("offers", "record"),
    ):
        op.create_index(f"{table}_by_{names[-1]}", table, names)
    is_set = sa.text("series != ''")
    op.create_index(
        "offers_by_series", "offers", ["series"], sqlite_where=is_set, postgresql_where=is_set
    )
