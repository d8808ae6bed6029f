"""Connecting to a database through SQLAlchemy, with plain errors that hold no password."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sql

from zoo.data import addresses
from zoo.errors import ZooError
from zoo.extras import optional_module

_SECONDS_TO_CONNECT = 15
_SECONDS_FOR_A_LOCK = 120


@contextmanager
def transaction(address: str, *, writes: bool) -> Iterator[sql.Connection]:
    """One transaction, which is committed only if it `writes` and the block ends well.

    Args:
        address: A URL, or the name of an SQLite file.
    """
    whole = addresses.revealed(address)
    try:
        url = _url(whole, writes)
        is_sqlite = url.get_backend_name() == "sqlite"
        engine = sql.create_engine(url, poolclass=sql.NullPool, connect_args=_connect_args(url), hide_parameters=True)
        with engine.connect() as connection:
            if is_sqlite:
                # Left to itself, the driver would create tables outside the transaction.
                connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "PRAGMA query_only = ON")
            elif not writes and url.get_backend_name() in ("postgresql", "mysql", "mariadb", "oracle"):
                connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            yield connection
            if writes:
                connection.commit()
    except (sql.exc.SQLAlchemyError, ImportError, OSError) as error:
        cause = str(getattr(error, "orig", None) or error).strip().splitlines()[0].rstrip(".")
        raise ZooError(f"The database {addresses.masked(whole)} failed: {addresses.scrubbed(cause, whole)}.") from None


def _url(address: str, writes: bool) -> sql.URL:
    try:
        url = sql.make_url(address) if addresses.is_url(address) else sql.URL.create("sqlite", database=address)
    except ValueError:
        raise ZooError(f"{addresses.masked(address)} isn't a URL like postgresql://user@host:5432/name.") from None
    if url.drivername in ("postgres", "postgresql"):
        optional_module("psycopg", "postgres", "PostgreSQL")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        return url
    path = Path(url.database or "").expanduser()
    if writes:
        path.parent.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        raise ZooError(f"There is no database at {path}. Check the path.")
    return url.set(database=str(path))


def _connect_args(url: sql.URL) -> dict[str, object]:
    if url.get_backend_name() == "sqlite":
        return {"timeout": _SECONDS_FOR_A_LOCK, "isolation_level": None}
    if url.get_backend_name() == "postgresql" and "connect_timeout" not in url.query:
        return {"connect_timeout": _SECONDS_TO_CONNECT}
    return {}
