"""The former names of zoning.py, until the forecast's modules have moved to the new ones."""

from .zoning import ALL, Zoning, zoning_for

Book = Zoning
book_for = zoning_for
__all__ = ["ALL", "Book", "book_for"]
