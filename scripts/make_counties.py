"""Make the sample's outlines from the Census Bureau's cb_2016_us_county_500k.shp, which plotly-geo also carries.

Usage: python scripts/make_counties.py PATH/cb_2016_us_county_500k.shp
"""

import json
import sys
from pathlib import Path

import geopandas
import numpy as np
import shapely

STATES = {"17": "IL", "19": "IA"}
TARGET = Path(__file__).resolve().parent.parent / "resources" / "counties.geojson"


def main() -> None:
    counties = geopandas.read_file(sys.argv[1])
    counties = counties[counties.STATEFP.isin(STATES)].sort_values("GEOID")
    # Simplified as a coverage, so that neighbours keep their shared borders.
    shapes = shapely.transform(
        shapely.coverage_simplify(counties.geometry.to_numpy(), 0.008), lambda xy: np.round(xy, 4)
    )
    features = [
        {
            "type": "Feature",
            "properties": {"fips": county.GEOID, "name": county.NAME, "state": STATES[county.STATEFP]},
            "geometry": shapely.geometry.mapping(shapely.MultiPolygon(shapely.get_parts(shape).tolist())),
        }
        for county, shape in zip(counties.itertuples(), shapes, strict=True)
    ]
    credit = "US Census Bureau, 2016 cartographic boundaries (public domain), simplified. NAD83."
    lines = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
    TARGET.write_text(f'{{"type":"FeatureCollection","description":"{credit}","features":[\n{lines}\n]}}\n')


if __name__ == "__main__":
    main()
