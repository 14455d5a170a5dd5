"""Downloads from the tests' stand-in on loopback: the bytes read, what four connections gain, and memory by the years.

The stand-in runs in a process of its own. Its simulated FPAR has the real grid and tiles, with noise over the regions.
"""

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
from typing import NamedTuple
from urllib.request import urlopen

import numpy as np
import shapely
from checkout import ROOT
from common import row
from osgeo import gdal

from cropgraph.core.progress import Progress
from cropgraph.core.sources.services.catalogue import CROPLAND, DATASETS, FPAR, Dataset, routed
from cropgraph.core.sources.services.client import Client
from cropgraph.core.sources.services.imagery import SeasonRange, get_observations

sys.path.append(str(ROOT / "tests"))
from support.services import NORTH, WEST, Request, StandIn, globe

gdal.UseExceptions()
# About the size of Iowa and Illinois, and slanting across the tiles: 200 counties.
COLUMNS, ROWS = np.divmod(np.arange(200), 10)
LEFT, TOP = WEST + 0.13 + 0.4 * COLUMNS + 0.15 * ROWS, NORTH - 0.13 - 0.4 * ROWS - 0.1 * COLUMNS
COUNTIES = shapely.box(LEFT, TOP - 0.4, LEFT + 0.4, TOP)
JULY = SeasonRange(2021, 2021, 7, 7)


class FullSize(StandIn):
    def answer(self, request: Request) -> tuple[int, bytes]:
        return 200, simulated_file("AGERA5" in request.path)


@cache
def simulated_file(is_weather: bool) -> bytes:
    rng = np.random.default_rng(0)
    options = ["TILED=YES", "COMPRESS=DEFLATE"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "globe.tif")
        if is_weather:
            globe(path, 10, 90, rng.normal(290, 2, (400, 600)).round(1), options=options)
        else:
            globe(path, 224, 75, rng.binomial(100, 0.6, (8 * 224, 12 * 224)).astype("uint8"), options=options)
        return path.read_bytes()


@cache
def server(delay: float) -> StandIn:
    started = FullSize().__enter__()
    started.delay = delay
    return started


def address_of(delay: float) -> str:
    return server(delay).address


def bytes_sent() -> int:
    """By the server with no delay, since the last call."""
    sent, server(0).bytes_sent = server(0).bytes_sent, 0
    return sent


class Run(NamedTuple):
    seconds_fetching: float
    seconds: float
    peak_megabytes: float


def fetched(datasets: Sequence[Dataset], seasons: SeasonRange, connections: int = 4) -> Run:
    client = Client(connections=connections)
    # The log's first two lines come before and after the fetching.
    times = [time.perf_counter()]
    progress = Progress(info=lambda _: times.append(time.perf_counter()))
    with tempfile.TemporaryDirectory() as folder:
        ids = list(map(str, range(len(COUNTIES))))
        get_observations(client, datasets, seasons, ids, COUNTIES, "EPSG:4326", Path(folder), progress)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    return Run(times[2] - times[1], time.perf_counter() - times[0], peak)


def bytes_of_tiles(dataset: Dataset) -> int:
    """Of those that a region touches, as GDAL finds them in the whole file."""
    with urlopen(routed(dataset.service.addresses[0] + dataset.path.format(JULY.months()[0]))) as reply:
        gdal.FileFromMemBuffer("/vsimem/whole.tif", reply.read())
    image = gdal.Open("/vsimem/whole.tif")
    west, pixel, _, north, _, _ = image.GetGeoTransform()
    side = 256 * pixel
    x, y = np.indices((image.RasterXSize // 256, image.RasterYSize // 256)).reshape(2, -1)
    tiles = shapely.box(west + side * x, north - side * (y + 1), west + side * (x + 1), north - side * y)
    under = np.unique(shapely.STRtree(tiles).query(COUNTIES, "intersects")[1])
    return sum(int(image.GetRasterBand(1).GetMetadataItem(f"BLOCK_SIZE_{x[at]}_{y[at]}", "TIFF")) for at in under)


def main() -> None:
    os.environ["no_proxy"] = "127.0.0.1"
    spawn = get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as servers:
        quick, slow = (servers.submit(address_of, delay).result() for delay in (0, 0.1))
        os.environ["CROPGRAPH_MIRROR"] = quick
        # First, as a new process starts with its parent's peak.
        row("Years of six months", "MB read", "Peak MB")
        for years in (2, 20):
            with ProcessPoolExecutor(1, spawn) as process:
                run = process.submit(fetched, DATASETS, SeasonRange(2022 - years, 2021, 4, 9)).result()
            row(years, round(servers.submit(bytes_sent).result() / 1e6), round(run.peak_megabytes))

        row("Series", "MB read", "Over the tiles under the regions")
        for dataset, files in ((FPAR, [CROPLAND, FPAR, FPAR, FPAR]), (DATASETS[1], [DATASETS[1]])):
            needed = sum(map(bytes_of_tiles, files))
            servers.submit(bytes_sent).result()
            fetched([dataset], JULY)
            read = servers.submit(bytes_sent).result()
            row(dataset.series, read / 1e6, read / needed)

        os.environ["CROPGRAPH_MIRROR"] = slow
        one, four = (fetched(DATASETS, SeasonRange(2020, 2021, 4, 9), connections) for connections in (1, 4))
        row("Seconds, with 100 ms added to each reply", "One connection", "Four", "Times as fast")
        row("Fetching", one.seconds_fetching, four.seconds_fetching, one.seconds_fetching / four.seconds_fetching)
        row("With the import", one.seconds, four.seconds, one.seconds / four.seconds)


if __name__ == "__main__":
    main()
