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
    # A trial goes through a second layer, since a rollback clears the selection.
    layer = layer if keep else QgsVectorLayer(layer.source(), "", "postgres")
    transaction, fields = QgsTransaction.create({layer}), len(layer.dataProvider().fields())
    require(transaction is not None, tr("no transaction can be opened on it"))
    committed = False
    try:
        require(*transaction.begin())
        table = QgsDataSourceUri(layer.source()).quotedTablename()
        require(*transaction.executeSql(f"SET LOCAL lock_timeout = '3s'; LOCK TABLE {table}"))
        yield ProviderStore(layer.dataProvider())
        if keep:
            require(*transaction.commit())
            committed = True
    finally:
        if not committed:
            transaction.rollback()
        # The layer stays tied to the transaction for as long as that exists, and a traceback would keep it alive.
        sip.delete(transaction)
        if not committed and len(layer.dataProvider().fields()) != fields:
            # The provider still lists the fields that were rolled back.
            layer.setDataSource(layer.source(), layer.name(), "postgres")
