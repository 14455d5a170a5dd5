"""PostGIS: one transaction."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsDataSourceUri, QgsTransaction, QgsVectorLayer
from qgis.PyQt import sip

from ....i18n import tr
from .base import ProviderStore, Store, require


@contextmanager
def postgis_transaction(layer: QgsVectorLayer, keep: bool) -> Iterator[Store]:
    transaction = QgsTransaction.create({layer})
    require(transaction is not None, tr("no transaction can be opened on it"))
    try:
        require(*transaction.begin())
        table = QgsDataSourceUri(layer.source()).quotedTablename()
        require(*transaction.executeSql(f"SET LOCAL lock_timeout = '3s'; LOCK TABLE {table}"))
        yield ProviderStore(layer.dataProvider())
        require(*(transaction.commit() if keep else transaction.rollback()))
    except BaseException:
        transaction.rollback()
        raise
    finally:
        # The layer stays tied to the transaction for as long as that exists, and a traceback would keep it alive.
        sip.delete(transaction)
