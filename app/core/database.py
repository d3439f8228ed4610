"""Transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, ClassVar, cast

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import DeclarativeBase, Session

from app.core.errors import UnavailableError
from app.core.settings import Settings
from lotsim import InvalidOptionError

SQLITE_FILE = "lotsim.db"

_SQLITE_PRAGMAS = ("synchronous=FULL", "foreign_keys=ON", "secure_delete=ON")


def now() -> datetime:
    return datetime.now(UTC)


class UtcDateTime(sa.TypeDecorator[datetime]):
    """SQLite keeps no time zone, so times are stored in UTC and marked as such when read."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC)


class Base(DeclarativeBase):
    metadata = sa.MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_N_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: sa.Text(),
        float: sa.Double(),
        datetime: UtcDateTime(),
        dict[str, Any]: sa.JSON(none_as_null=True),
        list[str]: sa.JSON(none_as_null=True),
    }


class Database:
    def __init__(self, settings: Settings) -> None:
        try:
            url = sa.make_url(settings.database_url or "sqlite://")
        except (ValueError, sa.exc.ArgumentError):
            message = "LOTSIM_DATABASE_URL: not a URL. Percent-encode the signs in its password."
            raise InvalidOptionError("invalid_setting", message) from None
        if not settings.database_url:
            url = url.set(database=str(settings.data_dir / SQLITE_FILE))
        if url.get_backend_name() == "sqlite":
            self.engine = _sqlite_engine(url)
        else:
            self.engine = _postgresql_engine(url)
        self.writer = self.engine.execution_options(writes=True)

    @contextmanager
    def read(self) -> Iterator[Session]:
        """A session for queries. What it loaded stays readable after it has closed."""
        with outages(), Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """A transaction, committed on leaving. Keep it short: SQLite has one writer at a time."""
        with outages(), Session(self.writer, expire_on_commit=False) as session, session.begin():
            yield session
        for action in session.info.get("after_commit", ()):
            action()

    def flush_journal(self) -> None:
        """Have SQLite drop the copies of deleted rows in its journal, unless that means waiting."""
        if self.engine.dialect.name == "sqlite":
            path = str(self.engine.url.database)
            with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=0.2)) as connection:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def after_commit(session: Session, action: Callable[[], object]) -> None:
    """Act once the transaction of `Database.write` has committed, and only if it has."""
    session.info.setdefault("after_commit", []).append(action)


def wait_for_turn(session: Session, name: str | None) -> None:
    """Until this transaction ends, others that ask by this name wait. SQLite's all wait anyway."""
    if session.get_bind().dialect.name == "postgresql":
        session.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(name))))


def changed_rows(session: Session, statement: sa.Update | sa.Delete) -> int:
    return cast("sa.CursorResult[Any]", session.execute(statement)).rowcount


def upsert(session: Session, model: type[Base]) -> sqlite.Insert | postgresql.Insert:
    """An INSERT with this database's ON CONFLICT clauses."""
    is_sqlite = session.get_bind().dialect.name == "sqlite"
    return sqlite.insert(model) if is_sqlite else postgresql.insert(model)


@contextmanager
def outages() -> Iterator[None]:
    try:
        yield
    except sa.exc.TimeoutError as error:
        raise UnavailableError("database", "every connection is busy") from error
    except sa.exc.DBAPIError as error:
        is_outage = isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)
        if is_outage or error.connection_invalidated:
            raise UnavailableError("database", str(error.orig).partition("\n")[0]) from error
        raise


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(
        url,
        connect_args={"timeout": 30, "isolation_level": None},
        pool_size=10,
        max_overflow=-1,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        _enter_wal_mode(connection)
        for pragma in _SQLITE_PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        # A reader that turns writer fails at once if another wrote meanwhile, so lock first.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _enter_wal_mode(connection: sqlite3.Connection) -> None:
    """Of two processes that open a new database together, SQLite refuses one without waiting."""
    for tries_left in reversed(range(50)):
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not tries_left:
                raise
            time.sleep(0.1)


def _postgresql_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args={"connect_timeout": 5, "keepalives_idle": 30, "tcp_user_timeout": 30_000},
        pool_size=10,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        # A process that is frozen in a transaction must not hold a job's row for ever.
        connection.execute("SET idle_in_transaction_session_timeout = '60s'")
        connection.commit()

    return engine
