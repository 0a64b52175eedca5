"""Scenarios in SQL databases, by SQLAlchemy URL. No message from here holds a password."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import sqlalchemy as sql
from sqlalchemy.dialects import mysql

from nexus import InputError
from nexus.errors import listing, redact
from nexus_scenario.schema import NAMES, SERIES
from nexus_tables.table import Table, keyword

_TEXT = sql.Text().with_variant(mysql.TEXT(charset="utf8mb4"), "mysql", "mariadb")
_ROWS_AT_ONCE = 20_000


def _parsed(text: str) -> sql.URL:
    try:
        url = sql.make_url(text)
    except (sql.exc.ArgumentError, ValueError):
        raise InputError("the database URL is not of the form dialect://user:password@host:port/name") from None
    if "@" in f"{url.host}" or (url.host and "@" in f"{url.database}"):
        raise InputError("the database URL has more than one @. In a password, write it as %40.")
    return url.set(drivername=f"{url.drivername}+pymysql") if url.drivername in ("mysql", "mariadb") else url


def shown(text: str) -> str:
    return redact(_parsed(text).render_as_string(hide_password=True))


@contextmanager
def connected(text: str, create: bool = False) -> Iterator[sql.Connection]:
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
        raise InputError(f"{shown(text)}: {cause.replace(url.password, '***') if url.password else cause}") from None


def table_names(connection: sql.Connection) -> list[str]:
    inspector = sql.inspect(connection)
    return [*inspector.get_table_names(), *inspector.get_view_names()]


def read_frame(connection: sql.Connection, name: str) -> pd.DataFrame:
    """With the driver's own values: SQLAlchemy's reflected types would round MySQL's doubles."""
    rows = connection.execute(sql.select(sql.text("*")).select_from(sql.table(name)))
    return pd.DataFrame.from_records(rows.fetchall(), columns=list(rows.keys()), coerce_float=True)


def read_tables(url: str) -> dict[str, Table]:
    """Tables that are not a scenario's are named, but not read."""
    with connected(url) as connection:
        names = table_names(connection)
        if "scenarioconfiguration" in names:
            raise InputError(f"{shown(url)} is in the schema of ETH's Nexus-e. Convert it with `nexus import`.")
        ours = {*NAMES, "scenario"}
        frames = {name: read_frame(connection, name) if keyword(name) in ours else pd.DataFrame() for name in names}
    return {name: Table.from_frame(frame, f"{shown(url)} table {name}") for name, frame in frames.items()}


def write_tables(frames: Mapping[str, pd.DataFrame], url: str) -> None:
    """Never replaces a table, and leaves none behind if it fails."""
    with connected(url, create=True) as connection:
        if taken := [name for name in table_names(connection) if keyword(name) in (*NAMES, "scenario")]:
            raise InputError(f"{shown(url)} already has the tables {listing(taken)}. Choose an empty database.")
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
    return series.set_index("time").rename_axis(columns="name").stack().rename("value").reset_index()


def _write(connection: sql.Connection, name: str, frame: pd.DataFrame, made: list[sql.Table]) -> None:
    kinds: list[Any] = [sql.Double if dtype.kind in "iuf" else _TEXT for dtype in frame.dtypes]
    columns = [sql.Column(title, kind, key=f"c{n}") for n, (title, kind) in enumerate(zip(frame, kinds, strict=True))]
    table = sql.Table(name, sql.MetaData(), *columns)
    table.create(connection)
    made.append(table)
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame.iloc[start : start + _ROWS_AT_ONCE].set_axis([column.key for column in columns], axis=1)
        connection.execute(table.insert(), rows.astype(object).where(rows.notna(), None).to_dict("records"))
