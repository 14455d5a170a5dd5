"""A real HTTP server on loopback that stands in for the open services, with simulated data and with faults on demand.

Its world is 24 square counties. Their crops follow `vigour`, and so do FPAR, the yields and the ratings.
"""

import datetime
import itertools
import json
import re
import tempfile
import threading
import time
from collections import namedtuple
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import shapely
from osgeo import gdal, ogr, osr

KEY = "5EC2E7-SIMULATED-KEY"
LAST_HARVEST = datetime.date.today().year - 1
STATES = {"IA": ("19", "IOWA"), "IL": ("17", "ILLINOIS")}
# Four rows of six, each half a degree wide. Iowa is the western half.
WEST, NORTH = -94, 43
ROWS, COLUMNS = np.divmod(np.arange(24), 6)
COUNTIES = shapely.box(WEST + COLUMNS / 2, NORTH - (ROWS + 1) / 2, WEST + (COLUMNS + 1) / 2, NORTH - ROWS / 2)
STATE = np.where(COLUMNS < 3, "IA", "IL")
IDS = [f"{STATES[state][0]}{2 * at + 1:03}" for at, state in enumerate(STATE)]
ACRES = 50_000 + 1_000 * np.arange(24)
UNITS = {"PRECTOTCORR": "mm/day", "T2M_MAX": "C", "T2M_MIN": "C"}
HEADER = [
    *("source_desc", "commodity_desc", "short_desc", "domaincat_desc", "agg_level_desc", "state_ansi", "state_alpha"),
    *("state_name", "county_ansi", "county_name", "year", "reference_period_desc", "week_ending", "Value", "CV (%)"),
]

Request = namedtuple("Request", "path query headers time")


def vigour(year):
    """Counted back from the last harvest, so that a forecast of that is the same test in any year."""
    rng = np.random.default_rng(abs(LAST_HARVEST - year))
    return np.round(rng.normal(0, 0.05) + rng.normal(0, 0.03, 24), 2)


def yields(year):
    return np.round(150 + 2 * (year - 2000) + 300 * vigour(year), 1)


def fpar(day):
    """Of each county's crops."""
    return np.round(0.3 + day.month / 25 + vigour(day.year), 2)


def good(year):
    return round(60 + 100 * vigour(year).mean())


def weather(longitude, latitude, days):
    """A cell's rain, and its highest and lowest temperature, on some days. All years are alike."""
    days = np.asarray(days, "datetime64[D]")
    months = days.astype("datetime64[M]")
    numbers = months.astype(int) % 12 * 31 + (days - months).astype(int)
    rain = numbers % 7 + abs(longitude) / 10 + abs(latitude) / 2
    tmax = 25 + numbers % 11 + longitude % 1
    return rain.round(2), tmax.round(2), (tmax - 10 - numbers % 3).round(2)


def power(query, last_day):
    place = [float(query["longitude"]), float(query["latitude"])]
    first, last = (datetime.datetime.strptime(query[end], "%Y%m%d").date() for end in ("start", "end"))
    days = np.arange(first, last + datetime.timedelta(1), dtype="datetime64[D]")
    keys = [day.replace("-", "") for day in days.astype(str).tolist()]
    values = np.where(days <= np.datetime64(last_day), weather(*place, days), -999).tolist()
    return {
        "geometry": {"type": "Point", "coordinates": [*place, 300]},
        "properties": {
            "parameter": {code: dict(zip(keys, own, strict=True)) for code, own in zip(UNITS, values, strict=True)}
        },
        "parameters": {code: {"units": unit} for code, unit in UNITS.items()},
    }


def globe(path, per_degree, north, values, fill=None, items=(), options=()):
    """`values` start at the counties' corner, and the file is sparse elsewhere."""
    kind = gdal.GDT_Byte if values.dtype == np.uint8 else gdal.GDT_Float32
    shape = 360 * per_degree, (north + 56) * per_degree
    raster = gdal.GetDriverByName("GTiff").Create(str(path), *shape, 1, kind, ["SPARSE_OK=YES", *options])
    raster.SetGeoTransform((-180, 1 / per_degree, 0, north, 0, -1 / per_degree))
    raster.SetProjection("EPSG:4326")
    raster.SetMetadata(dict(items))
    if fill is not None:
        raster.GetRasterBand(1).SetNoDataValue(fill)
    raster.GetRasterBand(1).WriteArray(values, (180 + WEST) * per_degree, (north - NORTH) * per_degree)


def counties_zip(path):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(4269)
    archive = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(path))
    layer = archive.CreateLayer("counties", crs, ogr.wkbPolygon)
    for name in ("GEOID", "NAME"):
        layer.CreateField(ogr.FieldDefn(name))
    for at, (code, shape) in enumerate(zip(IDS, COUNTIES, strict=True)):
        county = ogr.Feature(layer.GetLayerDefn())
        county["GEOID"], county["NAME"] = code, f"County {at}"
        county.SetGeometry(ogr.CreateGeometryFromWkb(shape.wkb))
        layer.CreateFeature(county)


def figures(item, level, state, year):
    """Each is a county's code and name, a period, a week's last day and a value."""
    mine = np.flatnonzero(state == STATE)
    is_yield = " - YIELD, MEASURED IN " in item
    if rated := re.search(r" - CONDITION, MEASURED IN PCT (.*)", item):
        share = {"EXCELLENT": 10, "GOOD": good(year) - 10, "FAIR": 92 - good(year), "POOR": 5, "VERY POOR": 3}[rated[1]]
        sundays = {week: datetime.date.fromisocalendar(year, week, 7) for week in range(23, 36)}
        return [("", "", f"WEEK #{week}", sunday, share) for week, sunday in sundays.items()]
    if level == "COUNTY":
        values = yields(year) if is_yield else ACRES
        own = [(IDS[at][2:], f"COUNTY {at}", "YEAR", "", values[at]) for at in mine]
        return [*own, ("", "OTHER (COMBINED) COUNTIES", "YEAR", "", 99)] if year < LAST_HARVEST else []
    whole = round(np.average(yields(year)[mine], weights=ACRES[mine])) if is_yield else ACRES[mine].sum()
    early = (
        {"AUG FORECAST": whole + year % 5 - 2, "SEP FORECAST": whole + 1} if is_yield else {"JUN ACREAGE": whole + 700}
    )
    return [("", "", "YEAR", "", whole), *(("", "", f"YEAR - {name}", "", value) for name, value in early.items())]


def quick_stats(query):
    if query.get("key") != KEY:
        return 401, {"error": ["unauthorized"]}
    item, level, state = query["short_desc"], query["agg_level_desc"], query["state_alpha"]
    rows = [
        ["SURVEY", re.split(",| - ", item)[0], item, "NOT SPECIFIED", level, STATES[state][0], state, STATES[state][1],
         code, name, year, period, week, f"{value:,g}", ""]
        for year in range(int(query["year__GE"]), LAST_HARVEST + 1)
        for code, name, period, week, value in (figures(item, level, state, year) if state in STATES else ())
    ]  # fmt: skip
    data = [dict(zip(HEADER, map(str, row), strict=True)) for row in rows]
    return (200, {"data": data}) if rows else (400, {"error": ["bad request - invalid query"]})


class StandIn(ThreadingHTTPServer):
    """It serves https://HOST/PATH as /HOST/PATH, and is an HTTP proxy for the same too.

    `fault` gets each `Request`, and may give a status, other contents as bytes, both, or one of `Handler`'s words. It
    may also give a function, which changes a JSON reply in place.
    """

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.lock = threading.Lock()
        self.busy = 0
        self.files = {}
        self._numbers = itertools.count()
        self.reset()

    def reset(self):
        self.requests = []
        self.fault = lambda request: None
        self.delay = self.most_busy = self.bytes_sent = 0
        self.stage = "CF"
        self.last_day = datetime.date(LAST_HARVEST, 12, 31)

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self._folder.cleanup()

    def asked(self, word=""):
        """The names of the files that were asked for."""
        return {request.path.rpartition("/")[2] for request in self.requests if word in request.path}

    def answer(self, request, change=None):
        if request.path == "/quickstats.nass.usda.gov/api/api_GET":
            status, reply = quick_stats(request.query)
        elif request.path == "/power.larc.nasa.gov/api/temporal/daily/point":
            status, reply = 200, power(request.query, self.last_day)
        else:
            return self.file(request)
        if change:
            change(reply)
        return status, json.dumps(reply, separators=(",", ":")).replace("},{", "},\n{").encode()

    def file(self, request):
        found = re.search(r"(\d{4})(\d\d)(\d\d)\.tif$", request.path)
        day = found and datetime.date(*map(int, found.groups()))
        if day and day > self.last_day:
            return 404, b"Not found"
        with self.lock:
            if (key := (request.path, self.stage)) not in self.files:
                path = Path(self._folder.name, f"{next(self._numbers)}.shp{Path(request.path).suffix}")
                self.make(request.path, path, day)
                self.files[key] = path.read_bytes() if path.exists() else None
        return (200, self.files[key]) if self.files[key] else (404, b"Not found")

    def make(self, address, path, day):
        """The JRC's files have an eighth of their real resolution. Every other row is crops, with a river across it."""
        rows, columns = np.indices((56, 84))
        tiles = ["TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=32", "COMPRESS=DEFLATE"]
        jrc = "/agricultural-production-hotspots.ec.europa.eu"
        if re.fullmatch(rf"{jrc}/data/indicators_fpar/fpar/fpar_\d{{6}}[012]1\.tif", address):
            crops = np.round(100 * fpar(day))[rows // 14 * 6 + columns // 14]
            values = np.where(rows % 2, 5, np.where(columns % 7, crops, 254)).astype("uint8")
            globe(path, 28, 75, values, 255, {"consolidation_period": self.stage} if self.stage else {}, tiles)
        elif address == f"{jrc}/files/asap_mask_crop_v04.tif":
            globe(path, 28, 75, np.where(rows % 2, 0, 80).astype("uint8"), options=["COMPRESS=LZW"])
        elif address == "/www2.census.gov/geo/tiger/GENZ2025/shp/cb_2025_us_county_500k.zip":
            counties_zip(path)


class Handler(BaseHTTPRequestHandler):
    """Its faults: `cut` sends half, `unsized cut` also states no length, `few lines` sends five of them, `whole`
    ignores the range, `page` sends a web page, `hang up` sends nothing, and `silent` does so only after two seconds.
    """

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        request = Request(url.path, dict(parse_qsl(url.query)), self.headers, time.monotonic())
        with server.lock:
            server.requests.append(request)
            server.busy += 1
            server.most_busy = max(server.most_busy, server.busy)
            fault = server.fault(request)
        time.sleep(server.delay)
        fault = (200, fault) if isinstance(fault, bytes) else fault
        status, body = fault if isinstance(fault, tuple) else server.answer(request, callable(fault) and fault)
        headers = {"ETag": server.stage, "Accept-Ranges": "bytes"}
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if isinstance(fault, int):
            # As some servers do, it quotes what it was asked.
            status, body = fault, self.path.encode()
        elif fault == "page":
            status, body, headers["Content-Type"] = 200, b"<html>Moved</html>", "text/html"
        elif status == 200 and span and fault != "whole":
            first, end = int(span[1]), min(int(span[2]) + 1, len(body))
            status, headers["Content-Range"], body = 206, f"bytes {first}-{end - 1}/{len(body)}", body[first:end]
        if fault not in ("unsized cut", "few lines"):
            headers["Content-Length"] = len(body)
        body = body[: len(body) // 2] if fault in ("cut", "unsized cut") else body
        body = b"".join(body.splitlines(True)[:5]) if fault == "few lines" else body
        body = b"" if self.command == "HEAD" else body
        with server.lock:
            server.busy -= 1
            server.bytes_sent += len(body)
        if fault in ("hang up", "silent"):
            time.sleep(2 * (fault == "silent"))
            return
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, *_):
        pass
