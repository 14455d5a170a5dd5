"""`python -m cropgraph` for a checkout that is not installed."""

import sys

import checkout  # noqa: F401

from cropgraph.ui.command import main

sys.exit(main())
