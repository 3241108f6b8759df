"""Our Matplotlib figure. Importing this is slow."""

import io
from typing import Any

import matplotlib.figure

from .figures import embedded_fonts


class Figure(matplotlib.figure.Figure):
    """It embeds its fonts as Type 42, and shows in a notebook with no pyplot."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with embedded_fonts():
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()
