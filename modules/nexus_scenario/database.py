"""Scenarios in SQL databases, by SQLAlchemy URL. No message from here holds a password."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd
import sqlalchemy as sql
from sqlalchemy.dialects import mysql

from nexus import InputError
from nexus.messages import listing, redact
from nexus_kit.tables import Table, keyword
from nexus_scenario.schema import NAMES, SERIES

_TEXT = sql.Text().with_variant(mysql.TEXT(charset="utf8mb4"), "mysql", "mariadb")
_ROWS_AT_ONCE = 20_000


def _parsed(text: str) -> sql.URL:
    try:
        url = sql.make_url(text)
    except (sql.exc.ArgumentError, ValueError):
        raise InputError(
            "the database URL is not of the form dialect://user:password@host:port/name"
        ) from None
    if "@" in f"{url.host}" or (url.host and "@" in f"{url.database}"):
        raise InputError("the database URL has more than one @. In a password, write it as %40.")
    if url.drivername in ("mysql", "mariadb"):
        return url.set(drivername=f"{url.drivername}+pymysql")
    return url


def sqlite_url(file: Path) -> str:
    """The URL of an SQLite file, whose path may hold `%` or `?`."""
    return sql.URL.create("sqlite", database=str(file)).render_as_string()


def anchored(text: str, folder: Path) -> str:
    """A URL in which the path of an SQLite file no longer depends on the working folder."""
    if not text.startswith("sqlite:///"):
        return text
    url = _parsed(text)
    file = url.database or ""
    as_typed = text.removeprefix("sqlite:///")
    if not (folder / file).exists() and (folder / as_typed).exists():
        url = url.set(query={})  # its `%20` or `?` is no URL's, but part of a name
        file = as_typed
    if file and not PureWindowsPath(file).is_absolute():
        file = str(folder / file)
    return url.set(database=file).render_as_string()


def shown(text: str) -> str:
    """A URL as messages give it, without its password."""
    return redact(_parsed(text).render_as_string(hide_password=True))


@contextmanager
def connected(text: str, create: bool = False) -> Iterator[sql.Connection]:
    """A connection whose errors are `InputError`s. Only `create` makes a new SQLite file."""
    url = _parsed(text)
    if url.get_backend_name() == "sqlite" and not create and not Path(url.database or "").is_file():
        raise InputError(f"{shown(text)}: there is no file {url.database}")
    try:
        engine = sql.create_engine(url, poolclass=sql.NullPool)
    except ImportError as error:
        raise InputError(
            f"{shown(text)}: needs {error.name}. For MySQL and MariaDB, install the extra [mysql]."
        ) from None
    except (sql.exc.ArgumentError, ValueError, TypeError) as error:
        raise InputError(f"{shown(text)}: {error}") from None
    try:
        with engine.connect() as connection:
            yield connection
    except sql.exc.SQLAlchemyError as error:
        cause = str(getattr(error, "orig", None) or error)
        if url.password:
            cause = cause.replace(url.password, "***")
        raise InputError(f"{shown(text)}: {cause}") from None


def table_names(connection: sql.Connection) -> list[str]:
    """The names of all tables and views."""
    inspector = sql.inspect(connection)
    return [*inspector.get_table_names(), *inspector.get_view_names()]


def read_frame(connection: sql.Connection, name: str) -> pd.DataFrame:
    """A table in the driver's own values: SQLAlchemy's types would round MySQL's doubles."""
    rows = connection.execute(sql.select(sql.text("*")).select_from(sql.table(name)))
    return pd.DataFrame.from_records(rows.fetchall(), columns=list(rows.keys()), coerce_float=True)


def read_tables(url: str) -> dict[str, Table]:
    """A database's tables. Those that are not a scenario's are named, but not read."""
    tables = {}
    with connected(url) as connection:
        names = table_names(connection)
        if "scenarioconfiguration" in names:
            raise InputError(
                f"{shown(url)} is in the schema of ETH's Nexus-e. Convert it with `nexus import`."
            )
        for name in names:
            frame = read_frame(connection, name) if _is_ours(name) else pd.DataFrame()
            tables[name] = Table.from_frame(frame, f"{shown(url)} table {name}")
    return tables


def _is_ours(table: str) -> bool:
    return keyword(table) in (*NAMES, "scenario")


def write_tables(frames: Mapping[str, pd.DataFrame], url: str) -> None:
    """Write a scenario. It replaces no table, and leaves none behind if it fails."""
    with connected(url, create=True) as connection:
        if taken := [name for name in table_names(connection) if _is_ours(name)]:
            raise InputError(
                f"{shown(url)} already has the tables {listing(taken)}. Choose an empty database."
            )
        made: list[sql.Table] = []
        try:
            for name, frame in frames.items():
                _write(connection, name, _long(frame) if name in SERIES else frame, made)
            connection.commit()
        except BaseException:
            with suppress(sql.exc.SQLAlchemyError):  # MySQL cannot roll a new table back
                connection.rollback()
                for table in made:
                    table.drop(connection, checkfirst=True)
                connection.commit()
            raise


def _long(series: pd.DataFrame) -> pd.DataFrame:
    """Databases limit the number of columns, and the length and case of their names."""
    return (
        series.set_index("time").rename_axis(columns="name").stack().rename("value").reset_index()
    )


def _write(
    connection: sql.Connection, name: str, frame: pd.DataFrame, made: list[sql.Table]
) -> None:
    columns: list[sql.Column[Any]] = []
    for number, (title, dtype) in enumerate(frame.dtypes.items()):
        kind: Any = sql.Double if dtype.kind in "iuf" else _TEXT
        # A key of our own, as a user's title may not be a valid name for a parameter.
        columns.append(sql.Column(title, kind, key=f"c{number}"))
    table = sql.Table(name, sql.MetaData(), *columns)
    table.create(connection)
    made.append(table)

    keyed = frame.set_axis([column.key for column in columns], axis=1)
    for start in range(0, len(keyed), _ROWS_AT_ONCE):
        rows = keyed.iloc[start : start + _ROWS_AT_ONCE]
        with_nulls = rows.astype(object).where(rows.notna(), None)
        connection.execute(table.insert(), with_nulls.to_dict("records"))
