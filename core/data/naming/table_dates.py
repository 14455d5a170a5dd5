from ..dates.cells import is_bare_period, parse_dates  # noqa: F401
from ..dates.headings import read_headings  # noqa: F401
