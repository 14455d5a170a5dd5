"""Quality layers: which series are flags rather than data, what their values mean, and which image each belongs to."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....arrays import Bools
from ....data.calendar import Period
from ....data.measures import is_cloudless_word
from ....progress import Progress
from ..files.packing import Stored
from ..grid import overlap
from ..products import product_named
from .scenes import UNDATED, Scene
from .series import RasterSeries, grouped

# Flags, angles, counts and previews. They describe the measurement, not the crop.
_ANCILLARY = re.compile(
    r"(^|_)(qa|qc|quality|q?flags?|reliability|summaryqa|detailedqa|qa60|scl|fmask|cloud_?(mask|prob\w*)|cldprb|snwprb"
    r"|unc|nobs|timegrid|zenith|azimuth|angle?|[sv][az]a|day_of_(the_)?year|dayofyear|view_time|pix_used"
    r"|(view|solar|relative)(zenith|azimuth)|clear_(sky|day|night)_\w+|station_influence|num_observations|[sv]zen|raz"
    r"|(sensor|sun|relative)(zenith|azimuth)(angle)?|s[eo][az]4|gflags|(orbit|granule)_pnt|obscov|iobs_res|q_scan|qf[1-7]"
    r"|bqa|pixelqa|radsat(qa)?|lineage(qa)?|udm2?|datamask|land_water_mask|cnt|st_(atran|cdist|drad|emis|emsd|trad|urad)"
    r"|sr_atmos_opacity|qa(day|night)|(view|sun)_zen|rel_az|numobs)(_|$)|^(state|emis_3[12]|msk_\w+)$"
)
# An image that flags were applied to, as in ndvi_scl_masked.
_SCREENED = re.compile(r"(^|_)(masked|filtered|screened|applied)(_|$)")
# Cloud flags whose values differ from one maker to the next.
_CLOUD_FLAGS = re.compile(r"(^|_)(c?fmask|cloud_?mask|bqa|pixel_?qa|udm2?|qflag)(_|$)")
# Up to this many comparisons are faster than a lookup.
_FEW_CODES = 8


@dataclass(frozen=True)
class Rule:
    """A pixel is good if its flag is among `good` or, with none listed, has none of `bad_bits` set.

    With `cloud_state`, bits 0 and 1 are MODIS's: 1 is cloudy and 2 mixed, but 3 is taken for clear as 0 is.
    """

    good: tuple[int, ...] = ()
    bad_bits: int = 0
    cloud_state: bool = False

    def passes(self, flags: Stored) -> Bools:
        """NaN never does."""
        if self.good:
            return is_among(flags, self.good)
        whole = np.nan_to_num(flags, nan=-1).astype(np.int64) if flags.dtype.kind == "f" else flags
        passes = (whole & np.array(self.bad_bits).astype(whole.dtype)) == 0
        return passes & ((whole & 1) == (whole >> 1 & 1)) if self.cloud_state else passes

    def __str__(self) -> str:
        if self.good:
            return f"values other than {', '.join(map(str, self.good[:12]))}{' and so on' * (len(self.good) > 12)}"
        bits = ", ".join(str(bit) for bit in range(16) if self.bad_bits >> bit & 1)
        return f"{'a cloudy or mixed state, or ' * self.cloud_state}any of bits {bits} set"


# MOD09 and VNP09: cloudy or mixed, shadow, the internal cloud flag, and the two snow flags.
_STATE = Rule(bad_bits=0b1001_0100_0000_0100, cloud_state=True)
# It knows no shadow or snow, so it serves only where there is no other.
_QA60 = Rule(bad_bits=0b1100_0000_0000)
# The days on which it is empty.
_NO_QA60 = Period(2022, 1, 25), Period(2024, 2, 28)
# Words in a layer's name, the products for which they mean this, and the rule. The first that fits counts.
_RULES = (
    # VIIRS ranks from 0, excellent, to 4, pass. Then come questionable, poor, shadow, snow, cloud and estimates.
    ("(pixel_)?reliability", r"vnp.*|vj.*", Rule((0, 1, 2, 3, 4))),
    # MODIS: good and marginal, but not snow or cloud. Earth Engine calls it SummaryQA.
    ("(pixel_)?reliability|summaryqa", r".*", Rule((0, 1))),
    # MODIStsp's name for it.
    ("rely", r"m[oy]d13.*", Rule((0, 1))),
    ("(sur_refl|surfreflect)_state|state_?qa|^state_1km", r".*", _STATE),
    ("^state(?=(_1)?(_[0-9]+k?m)?$)", r"m[oy]d09.*", _STATE),
    # Daily VIIRS: probably or surely cloudy.
    ("qf1", r"(vnp|vj[12])09.*", Rule(bad_bits=0b1000)),
    # Sentinel-2: vegetation, bare soil, water and unclassified.
    ("scl|scene_classification", r".*", Rule((4, 5, 6, 7))),
    # Landsat Collection 2: fill, dilated cloud, cirrus, cloud, shadow and snow.
    ("qa_pixel", r".*", Rule(bad_bits=0b111111)),
    # HLS: cloud, next to cloud, shadow and snow. Elsewhere, Fmask holds classes.
    ("fmask", r"hls", Rule(bad_bits=0b11110)),
    # Sentinel-2 in Earth Engine: opaque cloud and cirrus.
    ("qa60", r".*", _QA60),
)
# Bit fields whose good values are too many to list. They serve when the user names them.
_ON_REQUEST = (
    # MODIS and VIIRS indices: probably cloudy or not produced, snow, and shadow.
    ("vi_quality|detailedqa", r".*", Rule(bad_bits=0b1100_0000_0000_0010)),
    # MODIS surface temperature, and LAI and FPAR: all but the best quality.
    ("qc_day|qc_night", r".*", Rule(bad_bits=0b11)),
    ("fparlai_qc", r".*", Rule(bad_bits=0b1)),
)


@dataclass(frozen=True, eq=False)
class QualityFlags:
    """The flags for one scene. `name` is their series'."""

    scene: Scene
    rule: Rule
    name: str


def is_among(values: Stored, codes: Sequence[int]) -> Bools:
    """As numpy's `isin`, but quick for the small integers of class maps."""
    if len(codes) > _FEW_CODES and values.dtype.kind in "iu" and values.itemsize <= 2:
        unsigned = np.dtype(f"u{values.itemsize}")
        every_value = np.arange(256**values.itemsize).astype(unsigned).view(values.dtype)
        return np.isin(every_value, codes)[values.view(unsigned)]
    found = values == codes[0]
    for code in codes[1:]:
        found |= values == code
    return found


def known_rule(series: RasterSeries, chosen: bool = False) -> Rule | None:
    """For the layers whose meaning is built in. `chosen` is for one that the user named."""
    name = "_".join(series.words + series.scenes[0].qualifiers)
    if _SCREENED.search(name) and not chosen:
        return None
    fitting = (
        rule
        for words, products, rule in (*_RULES, *(_ON_REQUEST if chosen else ()))
        if re.search(f"(^|_)({words})(_|$)", name) and re.fullmatch(products, series.product)
    )
    return next(fitting, None)


def is_ancillary(series: RasterSeries) -> bool:
    """Whether it is about the measurement. An undated one may be about anything, such as soil quality."""
    name = "_".join(series.words)
    own = product_named(series.product).ancillary
    if known_rule(series) or (own and re.search(own, name)):
        return True
    return bool((series.is_dated or series.product) and _ANCILLARY.search(name) and not _SCREENED.search(name))


def holds_cloud_flags(series: RasterSeries) -> bool:
    """By its name, whether or not their meaning is known."""
    return bool(_CLOUD_FLAGS.search("_".join(series.words)))


def screens_for(
    series: RasterSeries, layers: Sequence[tuple[RasterSeries, Rule]], chosen: bool, progress: Progress
) -> dict[Scene, QualityFlags]:
    """For each scene, the flags of its date, product and ground. `chosen` is for a layer that the user named."""
    twin = series.product[:3] + (product_named(series.product).flags_from or series.product[3:])
    offered = [
        QualityFlags(scene, rule, layer.name)
        for layer, rule in layers
        if layer.product in (series.product, twin) or not (layer.product and series.product)
        if chosen or not any(map(is_cloudless_word, series.words))
        if not {"day", "night"} <= {*layer.words, *series.words}
        for scene in layer.scenes
        if rule != _QA60 or not _NO_QA60[0] <= scene.period <= _NO_QA60[1]
    ]
    by_period = grouped(offered, lambda screen: screen.scene.period)
    screens = {}
    for scene in series.scenes:
        progress.update()
        candidates = by_period.get(scene.period) or by_period.get(UNDATED, [])
        if fitting := [screen for screen in candidates if _same_ground(scene, screen.scene)]:
            screens[scene] = max(fitting, key=lambda screen: (*_likeness(scene, screen.scene), screen.rule != _QA60))
    return screens


def _same_ground(scene: Scene, flags: Scene) -> bool:
    """Flags come on their image's grid, or on one with pixels a few times larger or smaller."""
    if scene.tile and flags.tile and scene.tile != flags.tile:
        return False
    grid = scene.image.grid
    share = overlap(grid, flags.image.grid)
    image_pixels = share * grid.whole.pixels
    flag_pixels = overlap(flags.image.grid, grid) * flags.image.grid.whole.pixels
    return share > 0.5 and 1 / 50 < flag_pixels / image_pixels < 50


def _likeness(scene: Scene, flags: Scene) -> tuple[float, ...]:
    """The signs that these flags are the scene's own, the strongest first."""
    return (
        scene.image.raster.path == flags.image.raster.path,
        scene.moment == flags.moment,
        scene.image.grid == flags.image.grid,
        scene.folders == flags.folders,
        scene.product == flags.product,
        # Of two satellites or sites on one day, its own has more of its name.
        len({*scene.words, *scene.details} & {*flags.words, *flags.details}),
        overlap(scene.image.grid, flags.image.grid),
    )
