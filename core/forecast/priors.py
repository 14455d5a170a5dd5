"""Every tuned constant of the forecast. A model file keeps those that it was made with. Imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass

from ..noise.settings import CloudPriors


@dataclass(frozen=True, repr=False)
class Priors:
    """What the yield model assumes before it sees any data. docs/yield-model.md has the equations.

    Nobody needs to set these. They are given by keyword, as `Recipe.priors`, and a stored model keeps its own.
    """

    # In days. A crop's stages last about this long, so finer dates are taken together.
    shortest_window: int = 14
    # Past this many windows of all the series, they are made longer.
    most_windows: int = 120
    # A window with values for less than this share of the season's regions says too little of the map.
    least_regions: float = 0.25

    # Features, in standard deviations. A wild value then cannot carry a forecast away with it.
    furthest: float = 5.0
    # The same for agronomy. A few mild years say little of how far a bad one can lie.
    furthest_known: float = 12.0
    # Of a series' whole spread. One that hardly changes by year would otherwise have its rounding blown up.
    smallest_anomaly_scale: float = 0.05
    # A feature's drift over the years counts for half when it is this many standard errors from none.
    drift_half_trust: float = 2.0

    # Agronomy follows the season in steps of about ten days.
    steps_a_month: int = 3
    # In °C of the day's maximum: heat harms above this or, in a hotter place, from so far under its normal. A window's
    # mean hides hotter days, so the threshold is soft.
    heat_threshold: float = 30.0
    heat_margin: float = 2.0
    heat_softness: float = 1.5
    # Drought does half its harm in a month whose normal maximum is this. A crop stands for about so many months.
    growing_temperature: float = 22.0
    growing_months: float = 5.0
    # The soil's water, in a usual month's rain: the months in which it fades, and what one more °C takes from it.
    water_memory: float = 1.2
    evaporation: float = 0.05
    # It varies by about this much in a humid climate. Where it varies more, farming is made for that.
    water_deviation: float = 0.35
    water_softness: float = 0.15
    # Water beyond this drowns roots.
    overflow: float = 0.3
    # The share of its yield that a crop loses a month: by a °C of heat, a unit of missing water, their product, and a
    # unit of overflow. They are about half of what rain-fed corn shows, as hardier crops take them too.
    heat_harm: float = 0.025
    drought_harm: float = 0.05
    hot_drought_harm: float = 0.08
    waterlogging_harm: float = 0.09
    # What it gains from a month at twice its peak greenness. A thinner canopy counts by its share to this power.
    canopy_gain: float = 0.6
    canopy_power: float = 8.0
    # The share of the yields' rise over the years that is as open to harm as the rest. Breeding brings hardiness too.
    gain_at_risk: float = 0.5
    # The variances of the factors on those effects: in all, by cause, by cause and month, and by place and soil.
    sensitivity_variance: float = 0.1
    cause_variance: float = 0.3
    timing_variance: float = 0.05
    local_sensitivity_variance: float = 0.1
    # The share of the weather's effect that shows between neighbours, and its variance.
    neighbours_response: float = 0.5
    neighbours_response_variance: float = 0.1
    # A pattern of the map counts for half in its wide part once it covers this many regions.
    wide_ridge: float = 2.0
    # The standard deviation of an error that comes with each unit of expected harm.
    harm_error: float = 0.35

    # Ranks of the low-rank forms. Twice as many take twice the time, and forecast no better.
    map_rank: int = 40
    local_trend_rank: int = 25
    local_trend_waves: int = 5
    area_rank: int = 20
    response_rank: int = 50
    anomaly_response_rank: int = 30
    components: int = 8
    local_response_rank: int = 6
    # Length scales: of maps, over the root mean square of the regions' centred coordinates; of responses, over the
    # root mean square length of a row of features.
    map_length: float = 0.7
    area_length: float = 0.6
    response_length: float = 2.0
    # Of an index's effects a month apart. A crop's stages do not change with the calendar.
    month_correlation: float = 0.4

    # First guesses of the terms' variances, as shares of the yields' whole variance. The evidence then moves them.
    level_variance: float = 10.0
    # A decade's slope. Shrinking it would bias every forecast the same way, so its prior stays broad.
    slope_variance: float = 3.0
    soil_variance: float = 0.1
    place_variance: float = 0.1
    intercept_variance: float = 0.05
    residual_variance: float = 0.15
    # The same for what changes by year, as shares of the yields' variance about their region's line.
    walk_variance: float = 0.2
    # Of the change in a decade's slope over a decade, and of an area's own slope.
    curve_variance: float = 0.05
    local_slope_variance: float = 0.03
    # In a shorter record those two only add noise, and the walks follow what there is.
    long_record_years: int = 20
    local_trend_variance: float = 0.008
    linear_variance: float = 0.6
    bend_variance: float = 0.2
    smooth_variance: float = 0.6
    local_response_variance: float = 0.02
    year_wide_variance: float = 0.2
    year_variance: float = 0.2
    area_variance: float = 0.2
    yearly_response_variance: float = 0.06

    # Student's degrees of freedom of a year's random effects. Heavy tails let a drought be one, not a bent trend.
    year_freedom: float = 3.0
    # The same for a year that is good everywhere. No weather doubles a crop, so such a year does tell of the trend.
    good_year_freedom: float = 30.0
    # The same for single yields, so that one hailstorm does not lower a region for years.
    row_freedom: float = 5.0
    # A region's own residuals count for half once it has this many. A variance from fewer is mostly chance.
    region_variance_years: float = 6.0
    # Of a region's transient effect. Fitting it gains nothing, as the transient's share takes up the difference.
    transient_autocorrelation: float = 0.75
    # The share of an area's effect that returns the next year, as soil moisture, pests and rotations do.
    carry_over: float = 0.1
    # Of the years before the features begin. Older ones say little of today's slope, and each takes time.
    most_early_years: int = 15
    # In years. Where the rows are too many, the last year keeps three times an old one's. The surplus fades so.
    thinning_half_life: float = 5.0

    # The correlation of the seasons that two sources find is raised to this power before it sets their weights.
    source_correlation_power: float = 2.0
    # The share of its season that a short source is trusted with before any hindcast. It counts as one year.
    reliability: float = 0.5
    # The same for one whose effect agronomy knows.
    known_reliability: float = 0.9
    # A zone's series explain at most this share of what the regions' own series leave of the zone's yield.
    most_zone_share: float = 0.3
    # Of the share of the regions' season that the zone's series repeat.
    zone_overlap_variance: float = 0.25
    # Of the latest window's slope, beside that of the season's mean.
    latest_window_variance: float = 4.0

    # Past 0.3, trees damp the extreme seasons.
    tree_share: float = 0.25
    # Shallow trees on few features a split, as there are thousands of rows but only about ten seasons.
    tree_rounds: int = 150
    tree_learning_rate: float = 0.08
    tree_depth: int = 4
    tree_row_share: float = 0.7
    tree_feature_share: float = 0.3
    tree_leaf_weight: float = 10.0
    # In years. Varieties and practices change, so the trees heed recent years more.
    tree_half_life: float = 6.0

    # The degrees of freedom that the weights take from the years at a normal season; twice that at a usual distance.
    years_used_up: float = 1.5
    # Three standard deviations, squared. More than that mostly shows that the training years were too few to set them.
    most_unusual: float = 9.0
    # The most that a season outside the training range widens an interval.
    most_widening: float = 3.0

    # The latest years, whose errors set the track record and how regions err together. A model that must be
    # fitted anew for each takes fewer.
    held_out_years: int = 10
    refitted_years: int = 5
    # Student's degrees of freedom. The standardised errors' 1% and 99% points lie about 2.6 deviations out, as its do.
    error_freedom: float = 6.0
    # Before any year is held out, the mean of |error| / spread is taken to be the normal's, within a share of itself.
    error_size: float = 0.8
    error_size_deviation: float = 0.12
    # That prior has heavy tails, so it gives way to held-out years that plainly contradict it.
    error_size_freedom: float = 4.0
    # How much the logarithm of that mean varies from year to year. Errors are shared, so it is the years that count.
    yearly_size_deviation: float = 0.25
    # A few years seldom hold the worst one, and hindcasts have the variances that all the years set.
    margin: float = 1.1
    # In years. The later forecasts were made by models more like this one.
    error_half_life: float = 4.0
    # Shortfalls hold this share of the squared error. A few years say little of skew, so it counts as so many years.
    shortfall_share: float = 0.55
    shortfall_share_years: float = 15.0
    # The whole year's and an area's share of the errors' variance, and the years that this guess counts as.
    year_share: float = 0.2
    area_share: float = 0.4
    shares_years: float = 5.0
    # The length scale of an area's error, as for maps, and the factors that hold it.
    error_area_length: float = 0.5
    error_area_rank: int = 40
    # The pairs of this many regions fix those two shares well enough.
    paired_regions: int = 400
    # Each further year ahead adds this share of the first year's error variance, for the drift of the trend.
    yearly_drift: float = 0.15
    # And all regions' trend may be off together by this share of the yield.
    trend_error: float = 0.007

    # A fall that may be haze, in units of the forecast's own error. A smaller one is well within the interval already.
    least_fall: float = 0.3
    # The η and μ that are tried on this year's reports: errors that fade within two neighbours or within six, and from
    # rough to smooth.
    report_leaks: tuple[float, ...] = (0.3, 0.03)
    report_smoothing: tuple[float, ...] = (0.1, 0.3, 1.0, 3.0, 10.0)
    # As many made-up reports as this hold the variances near their first guess, which matters when few are in.
    prior_reports: int = 4

    # With no record, an agency's forecast and ours are taken to be equally good, with errors that correlate so much.
    official_correlation: float = 0.5
    # Weights from a few years are noisy, and the plain mean is hard to beat, so that guess counts as this many years.
    official_years: float = 8.0

    clouds: CloudPriors = CloudPriors()  # noqa: RUF009 - it is frozen.

    def __repr__(self) -> str:
        changed = (f"{name}={value!r}" for name, value in vars(self).items() if value != getattr(Priors, name))
        return f"Priors({', '.join(changed)})"
