import os
from contextlib import nullcontext

import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt import sip

import cropgraph
from support.postgis import Server
from support.windows import as_on_windows


@pytest.fixture(scope="session", autouse=True)
def application(tmp_path_factory):
    """Real QGIS, with a profile of its own and no window."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["PROJ_NETWORK"] = "OFF"
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))
    started = QgsApplication([], True)
    sip.transferto(started, None)
    started.initQgis()
    cropgraph.register()
    return started


@pytest.fixture(autouse=True)
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture(params=["posix", "windows"])
def either_system(request, tmp_path):
    """Run the test under each system's rule for open files. No staged file or backup may be left."""
    with as_on_windows() if request.param == "windows" else nullcontext():
        yield
    assert not list(tmp_path.rglob("*.cropgraph-*"))


@pytest.fixture(scope="session")
def postgis():
    if not Server.programs() and not os.environ.get("CI"):
        pytest.skip("PostgreSQL is not installed. CROPGRAPH_QGIS=3.44 ./run.sh test brings it.")
    with Server() as server:
        yield server
