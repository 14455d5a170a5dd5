"""What the algorithms that download share: their folder, QGIS's proxy, and the API key."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote, urlsplit

from qgis.core import (
    QgsApplication,
    QgsAuthMethodConfig,
    QgsNetworkAccessManager,
    QgsProcessingParameterAuthConfig,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyQuery

from ...core.errors import InputError
from ...core.sources.services.catalogue import SERVICES, routed
from ..i18n import tr
from . import parameters as p
from .job import Job

KEY_VARIABLE = "NASS_API_KEY"
# The id of the entry that the dialog makes in QGIS's authentication store. An id has seven letters or digits.
KEY_ENTRY = "usdakey"
# The weather's first year.
FIRST_YEAR = 1981


def untried() -> str:
    """For the help."""
    return tr(
        "This was tested against a stand-in, and the live services are untried. To ask each for one small item, run "
        "./run.sh demo --check-services in CropGraph's source folder."
    )


def key_parameter() -> p.Parameter:
    """No parameter takes the key itself, as a model would save it and qgis_process would print it."""
    about = tr(
        "An entry of QGIS's authentication store that has the key as its password. Empty takes the variable {}, or "
        'else the key that was saved with "Store a key…".'
    )
    parameter = QgsProcessingParameterAuthConfig("STORED_KEY", tr("Quick Stats API key"), optional=True)
    parameter.setMetadata({"widget_wrapper": {"widget_type": p.PICKER_TYPE}})
    return p.explained(parameter, about.format(KEY_VARIABLE))


def store_key(key: str) -> bool:
    """Keep it as `KEY_ENTRY`, in place of an earlier one. False if the user gives QGIS no master password."""
    entry = QgsAuthMethodConfig("Basic")
    entry.setId(KEY_ENTRY)
    entry.setName("USDA Quick Stats")
    # QGIS's own editor refuses an entry with no user name.
    entry.setConfigMap({"username": "key", "password": key})
    return bool(QgsApplication.authManager().storeAuthenticationConfig(entry, True)[0])


def has_stored_key() -> bool:
    return KEY_ENTRY in QgsApplication.authManager().configIds()


def api_key(entry_id: str = "") -> str:
    """The key in that entry, or else in the variable, or else in `KEY_ENTRY`. Empty if there is none.

    Call it on the main thread, as QGIS may ask for its master password.
    """
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not entry_id and (key or not has_stored_key()):
        return key
    entry = QgsAuthMethodConfig()
    QgsApplication.authManager().loadAuthenticationConfig(entry_id or KEY_ENTRY, entry, True)
    if not (key := entry.config("password").strip()):
        message = tr("The stored key cannot be read. Give QGIS its master password, or store the key again.")
        raise InputError(message)
    return key


def folder_parameter() -> p.Parameter:
    about = tr("The files are kept there for the next run. Empty takes cropgraph-downloads in your QGIS profile.")
    return p.folder("FOLDER", tr("Folder for the downloads"), about)


def folder_of(job: Job) -> Path:
    folder = Path(job.text("FOLDER") or Path(QgsApplication.qgisSettingsDirPath(), "cropgraph-downloads"))
    if folder.is_file():
        raise InputError(tr('"{}" is a file. Choose a folder for the downloads.').format(folder))
    return folder.expanduser().resolve()


def proxies() -> dict[str, str]:
    """As `Client` takes them: what Settings > Options > Network gives for each service. Call it on the main thread."""
    found = {}
    kinds = QNetworkProxy.ProxyType
    for url in (routed(service.address) for service in SERVICES):
        proxy = QgsNetworkAccessManager.instance().proxyFactory().queryProxy(QNetworkProxyQuery(QUrl(url)))[0]
        if proxy.type() == kinds.NoProxy:
            found[urlsplit(url).netloc] = ""
        elif proxy.type() in (kinds.HttpProxy, kinds.HttpCachingProxy):
            login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
            found[urlsplit(url).netloc] = f"http://{login}{proxy.hostName()}:{proxy.port()}"
        elif proxy.type() != kinds.DefaultProxy:
            raise InputError(tr("Downloads can pass only an HTTP proxy. Set one under Settings > Options > Network."))
    return found
