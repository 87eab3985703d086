"""HTML reports that are one file: the style and the pictures are inside it, and all text is escaped.

A report is a template in `templates/` that extends `base.html` and may use the macros of `parts.html`.
"""

import base64
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

from dragmodel.report.plotting import image_bytes

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure


def render_page(template: str, *, title: str, assumptions: Iterable[str] = (), **values: Any) -> str:
    """The page's HTML. The assumptions are listed under the title."""
    return _environment().get_template(template).render(title=title, assumptions=list(assumptions), **values)


def _data_uri(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(image_bytes(figure)).decode()


@cache
def _environment() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("dragmodel.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_uri"] = _data_uri
    return environment
