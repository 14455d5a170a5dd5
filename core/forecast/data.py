from .season import Season

History = Season
