"""Opening the archive. All that differs between SQLite and PostgreSQL at run time is here."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError

from countries.country import Country
from switch.config.model import Config
from switch.errors import NewerFormatError, OperatorError
from switch.office.archive.schema import Chain, cdrs, chain
from switch.store.cdr.archive_progress import ANCHOR, Anchor

_MIGRATIONS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0x736F6674
_PATIENCE_SECONDS = 60
# FULL, because a commit is acknowledged to the stream. Rare checkpoints write a hot page only once.
_SQLITE_PRAGMAS = ("journal_mode=WAL", "synchronous=FULL", "cache_size=-32000", "wal_autocheckpoint=16000")
_POSTGRES_DEFAULTS = {
    "connect_timeout": "5", "client_encoding": "utf8", "application_name": "softswitch",
    "keepalives_idle": "30", "tcp_user_timeout": "60000",
}  # fmt: skip


class Archive:
    def __init__(self, engine: sa.Engine, place: str, country: Country) -> None:
        self.engine = engine
        self.place = place
        self.country = country  # whose months and money its records are in

    def rows(self, query: sa.Executable) -> Sequence[Any]:
        """Each read is a short transaction, so a slow reader holds up neither checkpoints nor vacuum."""
        with self.engine.connect() as connection:
            return connection.execute(query).all()

    def schema_version(self) -> str:
        rows = self.rows(sa.text("SELECT version_num FROM alembic_version"))
        return str(rows[0][0]) if rows else ""

    def chain(self) -> Chain:
        return self._only(self.rows(sa.select(chain)))

    @contextmanager
    def writing(self) -> Iterator[tuple[sa.Connection, Chain]]:
        """A transaction, as the only writer."""
        with self.engine.begin() as connection:
            connection.execute(chain.update().values(position=chain.c.position))
            yield connection, self._only(connection.execute(sa.select(chain)).all())

    def check_identity(self, state: Chain, anchor: Anchor | None) -> None:
        if anchor and anchor.identity != state.identity:
            raise OperatorError(
                f"the store's CDRs go to another archive than {self.place}. Restore that one, or give "
                "every node the same archive.url. To go on with only the records that the stream still has, "
                f"run `DEL {ANCHOR}` in redis-cli (for the embedded store: -s DATA_DIR/store/store.sock)"
            )

    def describe_failure(self, error: Exception) -> str:
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        return f"the archive at {self.place} failed: {cause}"

    def _only(self, rows: Sequence[Any]) -> Chain:
        if len(rows) != 1:
            raise OperatorError(
                f"the archive at {self.place} is damaged: its table `chain` has {len(rows)} rows"
            )
        return Chain(*rows[0])


def insert_rows(connection: sa.Connection, rows: Sequence[Sequence[object]]) -> None:
    """Into `cdrs`, by the driver's bulk path: SQLAlchemy's own would double the archiver's CPU time."""
    columns = ", ".join(f'"{column.name}"' for column in cdrs.columns)
    cursor: Any = connection.connection.cursor()
    if connection.dialect.name == "sqlite":
        cursor.executemany(
            f"INSERT INTO cdrs ({columns}) VALUES ({', '.join('?' * len(cdrs.columns))})", rows
        )
    else:
        with cursor.copy(f"COPY cdrs ({columns}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    cursor.close()


def sqlite_path(config: Config) -> Path:
    return config.data_dir / "archive" / "cdrs.sqlite"


@contextmanager
def open_archive(config: Config) -> Iterator[Archive]:
    """Made or migrated as needed. A failure of the database inside the block becomes an OperatorError."""
    engine, place = _postgres(config.archive.url) if config.archive.url else _sqlite(sqlite_path(config))
    archive = Archive(engine, place, config.country)
    driver: Any = archive.engine.dialect.loaded_dbapi
    try:
        _migrate(archive)
        yield archive
    except (DBAPIError, driver.Error) as error:
        raise OperatorError(archive.describe_failure(error)) from None
    finally:
        archive.engine.dispose()


def _sqlite(path: Path) -> tuple[sa.Engine, str]:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(path)), connect_args={"timeout": _PATIENCE_SECONDS}
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        for pragma in _SQLITE_PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    return engine, str(path)


def _postgres(text: str) -> tuple[sa.Engine, str]:
    try:
        url = sa.make_url(text).set(drivername="postgresql+psycopg")
        engine = sa.create_engine(
            url.set(query={**_POSTGRES_DEFAULTS, **url.query}),
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
            pool_recycle=_PATIENCE_SECONDS,  # a new connection finds the primary again
        )
    except (ArgumentError, ValueError):
        raise OperatorError("archive.url: expected postgresql://USER:PASSWORD@HOST:PORT/DATABASE") from None

    @sa.event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, arguments: list[Any], parameters: dict[str, Any]) -> Any:
        from switch.office.archive.postgres import WatchedConnection  # the driver is slow to import

        if "," in parameters.get("host", ""):  # of several servers, the primary
            parameters.setdefault("target_session_attrs", "read-write")
        return WatchedConnection.open(*arguments, **parameters)

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        # A node that freezes as the writer must not stop the others for ever.
        connection.execute(f"SET idle_in_transaction_session_timeout = '{_PATIENCE_SECONDS}s'")
        connection.commit()

    host = url.host or url.query.get("host", "")
    port = f":{url.port}" if url.port else ""
    return engine, f"{host}{port}/{url.database or ''}"  # never the password


def _migrate(archive: Archive) -> None:
    known = sorted(path.name.partition("_")[0] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))
    found = archive.schema_version() if sa.inspect(archive.engine).has_table("alembic_version") else ""
    if found == known[-1]:
        return
    if found and found not in known:
        raise NewerFormatError(
            f"the archive at {archive.place} has schema {found}, and this version reads {known[-1]}: "
            "upgrade softswitch"
        )
    # Slow to import, and needed once for each release.
    from alembic import command, config

    with archive.engine.begin() as connection:
        is_sqlite = connection.dialect.name == "sqlite"
        connection.exec_driver_sql(
            "BEGIN IMMEDIATE" if is_sqlite else f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"
        )
        settings = config.Config(attributes={"connection": connection})
        settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        command.upgrade(settings, "head")
