"""Dates in text. `forms` lists how they are written. `cells`, `headings`, `fields` and `files` each read a context."""
