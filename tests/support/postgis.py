"""A real PostGIS server that listens only on a socket in a folder of its own."""

import os
import shutil
import subprocess
import tempfile
from itertools import count
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsVectorLayer, QgsVectorLayerExporter


class Server:
    def __init__(self):
        self._tables = count()
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None

    @staticmethod
    def programs():
        found = shutil.which("initdb")
        return found and Path(found).resolve().parent

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="pg"))
        if self._user:
            shutil.chown(self.folder, self._user)
        self._run("initdb", "--pgdata=data", "--username=owner", "--auth=trust", "--encoding=UTF8", "--no-sync")
        options = f"-c listen_addresses='' -c unix_socket_directories={self.folder} -c fsync=off"
        self._run("pg_ctl", "start", "--pgdata=data", "--wait", "--log=log", f"--options={options}")
        self.sql("CREATE EXTENSION postgis")
        return self

    def __exit__(self, *_):
        self._run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate")
        shutil.rmtree(self.folder)

    def sql(self, statement):
        return self._run("psql", f"--host={self.folder}", "--username=owner", "--dbname=postgres", "-Atc", statement)

    def uri(self, table, user="owner"):
        uri = QgsDataSourceUri()
        uri.setConnection(str(self.folder), "5432", "postgres", user, "")
        uri.setDataSource("public", table, "geom", "", "key")
        return uri.uri()

    def stored(self, layer):
        table = f"regions_{next(self._tables)}"
        outcome, why = QgsVectorLayerExporter.exportLayer(layer, self.uri(table), "postgres", layer.crs())
        assert not outcome, why
        return QgsVectorLayer(self.uri(table), table, "postgres")

    def _run(self, program, *arguments):
        done = subprocess.run(
            [self.programs() / program, *arguments], cwd=self.folder, user=self._user, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()
