"""Text that ships in a package: sources as they are, and templates to fill in."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2


def packaged(package: str, folder: str, suffix: str) -> dict[str, str]:
    """The files in a folder of `package` whose names end in `suffix`, by name."""
    entries = sorted((files(package) / folder).iterdir(), key=lambda entry: entry.name)
    return {entry.name: entry.read_text("utf-8") for entry in entries if entry.name.endswith(suffix)}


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
