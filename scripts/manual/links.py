"""Links that work in the repository, made to work on the site."""

import re
from pathlib import Path

# Code comes first, so that what looks like a link inside it is passed over.
_CODE_OR_LINK = re.compile(
    r"```.*?```|`[^`]*`|(!?)\[((?:`[^`]*`|[^\[\]`])*)\]\(([^)#\s]+)(#[^)\s]*)?\)", re.DOTALL
)


def for_site(markdown: str, folder: Path, root: Path) -> str:
    """`markdown` is a page in `folder`. A link that leads nowhere stays as it is, for MkDocs to report."""
    docs = (root / "docs").resolve()

    def moved(match: re.Match[str]) -> str:
        mark, text, target, anchor = match.groups(default="")
        path = (folder / target).resolve()
        if not target or not path.exists():
            return match[0]
        if path == (root / "README.md").resolve():
            return f"[{text}](index.md{anchor})"
        if path.is_relative_to(docs):
            return f"{mark}[{text}]({path.relative_to(docs).as_posix()}{anchor})"
        return match[0] if mark else text  # the site has no other file of the repository

    return _CODE_OR_LINK.sub(moved, markdown)
