"""`python -m cropgraph`: the main job from a command line."""

import sys

from .ui.command import main

sys.exit(main())
