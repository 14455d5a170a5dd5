from ..dates.fields import read_names  # noqa: F401
from ..dates.forms import day_in  # noqa: F401
