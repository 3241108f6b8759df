"""Our Matplotlib figure. Importing this is slow."""

import io
from typing import Any

import matplotlib.figure


def embedded_fonts() -> Any:
    """A context in which PDF and EPS get TrueType fonts. Publishers refuse the usual Type 3."""
    return matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42})


class Figure(matplotlib.figure.Figure):
    """It embeds its fonts as Type 42, and shows in a notebook with no pyplot."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with embedded_fonts():
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()
