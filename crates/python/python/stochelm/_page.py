"""A result's ``report.html`` in a notebook."""

import html
from typing import Any

from . import _native
from ._tables import Readable

_FRAME = "width: 100%; height: 46rem; border: 1px solid #d9dee4; resize: vertical"


class Page:
    """The HTML of a result. It is drawn when first shown, and a pickle holds it from then on."""

    def __init__(self, source: _native.Page | str | None = None) -> None:
        self._source = source

    def __reduce__(self) -> tuple[Any, ...]:
        return Page, (self._source if isinstance(self._source, str) else None,)

    def html(self) -> str | None:
        if isinstance(self._source, _native.Page):
            self._source = self._source.html()
        return self._source


class Paged(Readable):
    """Shows its page in a notebook. Without one it shows its tables."""

    _page: Page

    def _repr_html_(self) -> str:
        if (page := self._page.html()) is None:
            return super()._repr_html_()
        # The frame keeps the styles of the page and of the notebook apart.
        document = html.escape(page)
        return f'<iframe title="Report" sandbox style="{_FRAME}" srcdoc="{document}"></iframe>'
