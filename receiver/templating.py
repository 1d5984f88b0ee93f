"""Text that is generated from the `templates` folder of a package."""

from functools import cache
from typing import Any

import jinja2


def render(package: str, template: str, /, **values: Any) -> str:
    """Fill in a template. A missing value is an error, and values are escaped in `.html.j2` templates."""
    return _environment(package).get_template(template).render(values)


@cache
def _environment(package: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=jinja2.select_autoescape(["html.j2", "svg.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
