from ...stored.series_names import renamed_series
from ..dates.fields import read_names


def current_raster_field(former: str, names: list[str]) -> str | None:
    then = read_names([former])[former]
    fields = {series: name for name, (series, period) in read_names(names).items() if period.year == then.period.year}
    return fields.get(renamed_series(then.series, fields) or "")
