"""Import table beside the lines of pandas and geopandas that do the same, from a CSV of dated rows into a GeoPackage.

The table is simulated: two indices every 16 days from April to September, for 14 years. A ratio is ours over theirs.
The seconds are the processor's, and both sides write a new file.
"""

import argparse
import tempfile
import time
import tracemalloc
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
from common import row, run, seconds, simulated_regions

from cropgraph.core import Regions, import_table

DATES = [day for year in range(2010, 2024) for day in pd.date_range(f"{year}-04-07", periods=12, freq="16D")]


def simulated_table(ids: pd.Series) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    table = pd.merge(pd.DataFrame({"fips": ids, "name": "County " + ids}), pd.DataFrame({"date": DATES}), how="cross")
    return table.assign(ndvi=rng.random(len(table)), evi=rng.random(len(table)), pixel_count=900)


def our_job(source: Path, table: Path, target: Path) -> None:
    target.unlink(missing_ok=True)
    run("importtable", INPUT=source, ID_FIELD="fips", TABLE=table, OUTPUT=target)


def their_job(source: Path, table: Path, target: Path) -> None:
    rows = pd.read_csv(table, dtype={"fips": str}, parse_dates=["date"])
    wide = rows.pivot_table(["ndvi", "evi"], "fips", rows.date.dt.to_period("M"))
    wide.columns = [f"{index}_{month.strftime('%b_%Y').lower()}" for index, month in wide.columns]
    target.unlink(missing_ok=True)
    geopandas.read_file(source).join(wide, on="fips").to_file(target)


def peak_megabytes(table: Path, ids: list[str]) -> float:
    tracemalloc.start()
    import_table(table, Regions(ids, "fips"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def compare(rows: int, folder: Path) -> None:
    source, table, our_file, their_file = (folder / f"{rows}{name}" for name in (".gpkg", ".csv", "a.gpkg", "b.gpkg"))
    regions = simulated_regions(round(rows / len(DATES)))[["geometry"]]
    regions["fips"] = (100_001 + 2 * regions.index).astype(str)
    regions.to_file(source)
    simulated_table(regions.fips).to_csv(table, index=False)

    ours, theirs, reading = seconds(
        lambda: our_job(source, table, our_file),
        lambda: their_job(source, table, their_file),
        lambda: import_table(table, Regions(list(regions.fips), "fips")),
        repeats=5,
        clock=time.process_time,
    )
    expected = geopandas.read_file(their_file).filter(regex="vi_")
    np.testing.assert_allclose(geopandas.read_file(our_file)[expected.columns], expected)
    peak = peak_megabytes(table, list(regions.fips))
    row(f"{len(regions) * len(DATES):,}", ours, reading, theirs, ours / theirs, round(peak))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[140_000, 1_400_000])
    row("Rows", "Ours (s)", "Of that, reading (s)", "Theirs (s)", "Ratio", "Reading's peak (MB)")
    with tempfile.TemporaryDirectory() as scratch:
        for size in parser.parse_args().rows:
            compare(size, Path(scratch))
