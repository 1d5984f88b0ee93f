"""What MkDocs adds to docs/: the README as the home page, and the references that are made from the code."""

from pathlib import Path

import api_reference
import command_reference
import key_reference
from links import for_site
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
HOME = "index.md"


def on_config(config: MkDocsConfig) -> None:
    packages = [{name: api_reference.path_of(name)} for name in api_reference.packages()]
    (reference,) = (section["Reference"] for section in config.nav if "Reference" in section)
    reference.append({"Python names": packages})


def on_files(files: Files, config: MkDocsConfig) -> Files:
    made = {
        HOME: (ROOT / "README.md").read_text(encoding="utf-8"),
        **{name: (HERE / name).read_text(encoding="utf-8") for name in ("manual.css", "search.js")},
        "reference/commands.md": command_reference.page(),
        "reference/keys.md": key_reference.page(),
        **api_reference.pages(),
    }
    for path, text in made.items():
        files.append(File.generated(config, path, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    path = page.file.src_uri
    if page.file.generated_by and path != HOME:
        return markdown
    return for_site(markdown, ROOT if path == HOME else ROOT / "docs", ROOT)
