"""Tables in PostGIS: locking one, and putting a staged one in its place."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from qgis.core import (
    QgsDataSourceUri,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsTransaction,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..i18n import tr
from .base import WriteFailure, quoted, require


@dataclass(frozen=True)
class PostgisTable:
    """A table that a run reads or writes. `source` is its URI, as the provider takes it."""

    source: str
    is_named = True

    @property
    def table(self) -> str:
        """The table's name, without the schema."""
        return QgsDataSourceUri(self.source).table()

    def overlaps(self, other: object) -> bool:
        """Whether both are one table."""
        return isinstance(other, PostgisTable) and self._address() == other._address()

    @contextmanager
    def staged(self) -> Iterator[PostgisTable]:
        """Give an unused table name in the same schema, and drop any table of that name after the block."""
        uri = QgsDataSourceUri(self.source)
        uri.setTable(f"cropgraph_{uuid.uuid4().hex[:12]}")
        try:
            yield PostgisTable(uri.uri(False))
        finally:
            with suppress(QgsProviderConnectionException):
                server = QgsProviderRegistry.instance().providerMetadata("postgres").createConnection(self.source, {})
                server.executeSql(f"DROP TABLE IF EXISTS {uri.quotedTablename()}")

    @contextmanager
    def replaced_by(self, staged: PostgisTable) -> Iterator[None]:
        """Swap the tables in a transaction, which is committed if the block succeeds."""
        old, new = QgsDataSourceUri(self.source), QgsDataSourceUri(staged.source)
        new.setGeometryColumn("")
        with locked(QgsVectorLayer(new.uri(False), "", "postgres")) as transaction:
            require(*transaction.executeSql(f"DROP TABLE IF EXISTS {old.quotedTablename()}"))
            require(*transaction.executeSql(f"ALTER TABLE {new.quotedTablename()} RENAME TO {quoted(self.table)}"))
            yield

    def _address(self) -> tuple[str, ...]:
        uri = QgsDataSourceUri(self.source)
        return uri.service(), uri.host(), uri.port() or "5432", uri.database(), uri.schema() or "public", uri.table()


@contextmanager
def locked(layer: QgsVectorLayer) -> Iterator[QgsTransaction]:
    """A transaction that locks the layer's table. It is committed if the block succeeds."""
    if not layer.isValid() or (transaction := QgsTransaction.create({layer})) is None:
        raise WriteFailure(tr("no transaction can be opened on it"))
    try:
        require(*transaction.begin())
        table = QgsDataSourceUri(layer.source()).quotedTablename()
        require(*transaction.executeSql(f"SET LOCAL lock_timeout = '3s'; LOCK TABLE {table}"))
        yield transaction
        require(*transaction.commit())
    except BaseException:
        transaction.rollback()
        raise
    finally:
        # The layer stays tied to the transaction for as long as that exists, and a traceback would keep it alive.
        sip.delete(transaction)
