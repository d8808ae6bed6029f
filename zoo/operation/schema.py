"""The store's tables. `docs/daily-operation.md` describes them, and a change raises `VERSION` and adds a migration."""

import sqlalchemy as sql
from sqlalchemy import Boolean, Column, DateTime, Double, Integer, Text

from zoo.errors import ZooError

VERSION = 1
_LOCK = 0x6C6F6164  # any number, by which two first runs on PostgreSQL take turns

_tables = sql.MetaData()


def _issue_id() -> Column[int]:
    return Column("issue_id", Integer, sql.ForeignKey("issues.id"), primary_key=True)


versions = sql.Table("loadzoo_schema", _tables, Column("version", Integer, nullable=False))
issues = sql.Table(
    "issues",
    _tables,
    Column("id", Integer, primary_key=True),
    Column("issued_at", DateTime, nullable=False),
    Column("data", Text, nullable=False),
    Column("is_fleet", Boolean, nullable=False),
    Column("task", Text, nullable=False),
    Column("step_seconds", Integer, nullable=False),
    Column("model", Text, nullable=False),
    Column("checkpoint", Text),
    Column("checkpoint_hash", Text),
    Column("quality", Text, nullable=False),
    Column("nominal_coverage", Double),
    Column("metrics", Text, nullable=False),
)
issued_series = sql.Table(
    "issued_series",
    _tables,
    _issue_id(),
    Column("series", Text, primary_key=True),
    Column("origin", DateTime),
    Column("timezone", Text),
    Column("unit", Text),
    Column("quality", Text, nullable=False),
    Column("upper_limit", Double),
    Column("lower_limit", Double),
    Column("notes", Text, nullable=False),
)
forecasts = sql.Table(
    "forecasts",
    _tables,
    _issue_id(),
    Column("series", Text, primary_key=True),
    Column("timestamp", DateTime, primary_key=True),
    Column("forecast", Double, nullable=False),
    Column("low", Double),
    Column("high", Double),
    Column("before_events", Double),
    Column("chance_over_limit", Double),
    Column("chance_under_limit", Double),
)
quantiles = sql.Table(
    "quantiles",
    _tables,
    _issue_id(),
    Column("series", Text, primary_key=True),
    Column("timestamp", DateTime, primary_key=True),
    Column("level", Double, primary_key=True),
    Column("value", Double, nullable=False),
)
events = sql.Table(
    "issued_events",
    _tables,
    _issue_id(),
    Column("number", Integer, primary_key=True),
    Column("series", Text),
    Column("starts", Text, nullable=False),
    Column("ends", Text),
    Column("kind", Text, nullable=False),
    Column("value", Double),
    Column("to_series", Text),
    Column("known", Text),
    Column("reason", Text),
)


def prepare(connection: sql.Connection) -> None:
    """Make the tables of a new store, or check those of an existing one."""
    if connection.dialect.name == "postgresql":
        connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_LOCK)))
    present = set(sql.inspect(connection).get_table_names())
    if versions.name not in present:
        if taken := present & _tables.tables.keys():
            raise ZooError(f"That database has a table '{min(taken)}' that isn't a store's. Give the store its own.")
        _tables.create_all(connection, checkfirst=False)
        connection.execute(versions.insert(), {"version": VERSION})
    check(connection)


def check(connection: sql.Connection) -> None:
    if not sql.inspect(connection).has_table(versions.name):
        raise ZooError("That database holds no forecasts. zoo forecast keeps them there if it is given store=.")
    version = connection.execute(sql.select(versions.c.version)).scalar_one()
    if version > VERSION:
        raise ZooError(f"The store has version {version}, and this release knows up to {VERSION}. Upgrade loadzoo.")
