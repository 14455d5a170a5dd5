"""What the algorithms that download share: their folder, QGIS's proxy, and the API key."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from qgis.core import (
    QgsApplication,
    QgsAuthMethodConfig,
    QgsNetworkAccessManager,
    QgsProcessingContext,
    QgsProcessingParameterAuthConfig,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyQuery

from ...core.errors import InputError
from ...core.sources.services.catalogue import NASS, SERVICES, routed
from ..i18n import tr
from . import parameters as p
from .job import Job

KEY_VARIABLE = "NASS_API_KEY"
FIRST_YEAR = 2005
# By the words that stand for each among a run's parameters.
_typed_keys: dict[str, str] = {}


class _Secret(QgsProcessingParameterString):
    """QGIS makes its logs, its history, batch files and copied commands through these methods."""

    def clone(self) -> _Secret:
        return p.explained(_Secret(self.name(), self.description(), optional=True), self.help())

    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return "None"

    def valueAsJsonObject(self, value: Any, context: QgsProcessingContext) -> None:
        return None

    def valueAsString(self, value: Any, context: QgsProcessingContext) -> tuple[str, bool]:
        return "", True

    def valueAsStringList(self, value: Any, context: QgsProcessingContext) -> tuple[list[str], bool]:
        return [], True


def untried() -> str:
    """For the help."""
    return tr(
        "This was tested against a stand-in, and the live services are untried. To ask each for one small item, run "
        "./run.sh demo --check-services in CropGraph's source folder."
    )


def key_parameters() -> list[p.Parameter]:
    typed = tr(
        "Free from {}. It is kept out of the log and the history. Empty takes the stored key, or else the variable {}. "
        "Use one of those in a model or with qgis_process, as they save or print what they are given."
    )
    stored = tr("An entry of QGIS's authentication store, of the Basic kind, with the key as its password.")
    return [
        p.explained(
            _Secret("API_KEY", tr("Quick Stats API key"), optional=True), typed.format(NASS.addresses[0], KEY_VARIABLE)
        ),
        p.explained(QgsProcessingParameterAuthConfig("STORED_KEY", tr("Or a stored key"), optional=True), stored),
    ]


def with_hidden_key(parameters: dict[str, Any]) -> dict[str, Any]:
    """A batch's summary quotes the parameters themselves, so the key is taken out of those."""
    key = parameters.get("API_KEY")
    if not isinstance(key, str) or not key.strip() or key in _typed_keys:
        return parameters
    words = f"(hidden {len(_typed_keys) + 1})"
    _typed_keys[words] = key
    return {**parameters, "API_KEY": words}


def api_key(job: Job) -> str:
    """Call it on the main thread, as QGIS may ask for its master password."""
    given = job.text("API_KEY")
    key = _typed_keys.get(given, given).strip()
    if key and job.context.expressionContext().hasVariable("model_name"):
        job.progress.warn(tr("QGIS saves a typed API key with a model and its results. Give the model a stored key."))
    if not key and job.has("STORED_KEY"):
        entry = QgsAuthMethodConfig()
        QgsApplication.authManager().loadAuthenticationConfig(job.text("STORED_KEY"), entry, True)
        if not (key := entry.config("password").strip()):
            raise InputError(tr("The stored key cannot be read. Choose an entry that has the API key as its password."))
    if not (key := key or os.environ.get(KEY_VARIABLE, "").strip()):
        message = tr("Quick Stats needs an API key, which is free from {}. Give it here, or in the variable {}.")
        raise InputError(message.format(NASS.addresses[0], KEY_VARIABLE))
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
    for url in (routed(address) for service in SERVICES for address in service.addresses):
        proxy = QgsNetworkAccessManager.instance().proxyFactory().queryProxy(QNetworkProxyQuery(QUrl(url)))[0]
        if proxy.type() == kinds.NoProxy:
            found[urlsplit(url).netloc] = ""
        elif proxy.type() in (kinds.HttpProxy, kinds.HttpCachingProxy):
            login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
            found[urlsplit(url).netloc] = f"http://{login}{proxy.hostName()}:{proxy.port()}"
        elif proxy.type() != kinds.DefaultProxy:
            raise InputError(tr("Downloads can pass only an HTTP proxy. Set one under Settings > Options > Network."))
    return found
