"""Downloads from the tests' stand-in on loopback: the requests, bytes and memory of a first run and of the next week's.

The stand-in runs in a process of its own. Its simulated FPAR has the real grid and tiles, with noise over the regions.
"""

import datetime
import os
import resource
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import shapely
from checkout import ROOT
from common import row
from osgeo import gdal

from cropgraph.core.progress import UNWATCHED
from cropgraph.core.sources.services.catalogue import FPAR, WEATHER_SERIES
from cropgraph.core.sources.services.client import Client
from cropgraph.core.sources.services.observing import get_observations
from cropgraph.core.sources.services.seasons import SeasonRange

sys.path.append(str(ROOT / "tests"))
from support.services import NORTH, WEST, Request, StandIn, globe

gdal.UseExceptions()
# About the size of Iowa and Illinois, and slanting across the tiles: 200 counties.
COLUMNS, ROWS = np.divmod(np.arange(200), 10)
LEFT, TOP = WEST + 0.13 + 0.4 * COLUMNS + 0.15 * ROWS, NORTH - 0.13 - 0.4 * ROWS - 0.1 * COLUMNS
COUNTIES = shapely.box(LEFT, TOP - 0.4, LEFT + 0.4, TOP)
# In the 45th season. A dekad ends within the week that follows.
DAY = datetime.date(2025, 8, 7)
WEEK = datetime.timedelta(7)
# The JRC rewrites a dekad for up to 129 days. At worst, it has rewritten all of those since the last run.
REWRITTEN = datetime.timedelta(129)


class FullSize(StandIn):
    def file(self, request: Request) -> tuple[int, bytes]:
        is_provisional = request.path > f"{request.path[:-12]}{self.last_day - REWRITTEN:%Y%m%d}"
        return 200, simulated_image("C1" if is_provisional else "CF")


@cache
def simulated_image(stage: str) -> bytes:
    values = np.random.default_rng(0).binomial(100, 0.6, (8 * 224, 12 * 224)).astype("uint8")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "globe.tif")
        globe(path, 224, 75, values, items={"consolidation_period": stage}, options=["TILED=YES", "COMPRESS=DEFLATE"])
        return path.read_bytes()


@cache
def server() -> StandIn:
    return FullSize().__enter__()


def serve(today: datetime.date) -> str:
    """Start that day with an empty log, and give the address."""
    server().reset()
    server().last_day = today - datetime.timedelta(3)
    server().stage = str(today)
    return server().address


def served() -> tuple[int, int, int]:
    """The requests, the distinct cells or images that they asked for, and the bytes."""
    asked = [(each.path, each.query.get("longitude"), each.query.get("latitude")) for each in server().requests]
    return len(asked), len(set(asked)), server().bytes_sent


def fetch(series: Sequence[str], today: datetime.date, folder: str) -> tuple[float, float]:
    """The seconds, and the peak of memory in MB, for April to September since 1981."""
    start = time.process_time()
    ids = list(map(str, range(len(COUNTIES))))
    seasons = SeasonRange(1981, today.year, 4, 9, today)
    get_observations(Client(), series, seasons, ids, COUNTIES, "EPSG:4326", Path(folder), UNWATCHED)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10


def main() -> None:
    os.environ["no_proxy"] = "127.0.0.1"
    spawn = get_context("spawn")
    row("Series", "Run", "Requests", "Cells or images", "MB read", "% of the first", "Processor seconds", "Peak MB")
    with ProcessPoolExecutor(1, spawn) as servers, tempfile.TemporaryDirectory() as folder:
        for name, series in (("Weather", WEATHER_SERIES), ("FPAR", [FPAR])):
            sizes = []
            for run, today in (("First", DAY), ("A week later", DAY + WEEK)):
                os.environ["CROPGRAPH_MIRROR"] = servers.submit(serve, today).result()
                with ProcessPoolExecutor(1, spawn) as process:
                    seconds, peak = process.submit(fetch, series, today, folder).result()
                requests, items, size = servers.submit(served).result()
                sizes.append(size)
                row(name, run, requests, items, size / 1e6, 100 * size / sizes[0], round(seconds), round(peak))
                for path in Path(folder).rglob("*.*"):
                    os.utime(path, (0, time.time() - WEEK.total_seconds()))


if __name__ == "__main__":
    main()
