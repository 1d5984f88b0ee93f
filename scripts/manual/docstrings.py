"""Our two short cuts in docstrings, put into the form that mkdocstrings reads."""

import re
from typing import Any

import griffe

_SHARED_ENTRY = re.compile(r"(?m)^    \w+(, \w+)+:")
_EXAMPLE = re.compile(r"(?m)^>>> .*(\n.+)*")


class ShortCuts(griffe.Extension):
    """Several parameters may share one entry, and an example needs no heading."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            # After a plain space, the other names would be taken for the first one's type.
            text = _SHARED_ENTRY.sub(
                lambda match: match[0].replace(", ", ",\N{EN SPACE}"), obj.docstring.value
            )
            obj.docstring.value = _EXAMPLE.sub(r"```pycon\n\g<0>\n```", text)
