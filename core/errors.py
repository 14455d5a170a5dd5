"""The one family of errors that CropGraph raises on purpose."""

from collections.abc import Iterable


class CropGraphError(Exception):
    """A problem the user can act on. Its message names the cause and the remedy."""


class InputError(CropGraphError):
    """The data or a parameter cannot be used as given."""


class LimitError(InputError):
    """The job is larger than a limit in `limits`."""


class DependencyError(CropGraphError):
    """A library that the job needs is missing or broken."""


class Cancelled(CropGraphError):
    """The user asked to stop."""

    def __init__(self) -> None:
        super().__init__("Cancelled. Nothing was changed.")


def first_few(values: Iterable[object], most: int = 5) -> str:
    """Quote the first values for a message, and count the rest."""
    listed = list(values)
    shown = ", ".join(f'"{str(value)[:80]}"' for value in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"
