"""Write docs/reference.md from the algorithms' own help."""

from checkout import ROOT

import cropgraph

cropgraph.register()

from cropgraph.ui.manual import reference  # noqa: E402

(ROOT / "docs" / "reference.md").write_text(reference(), encoding="utf-8")
