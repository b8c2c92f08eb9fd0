"""A MkDocs hook that brings the files outside docs/ to which the manual links, such as examples, into the site.

Each becomes a page, so that a link like `../examples/qdd.toml` works both on a git host and on the site.
"""

import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).parents[2]
LINK_OUT_OF_DOCS = re.compile(r"\]\(\.\./([^)#]+)")
ALWAYS_SHOWN = {"CONTRIBUTING.md"}


def page_path(path):
    # MkDocs would take a README.md for the home page.
    return "about.md" if path == "README.md" else path.removesuffix(".md") + ".md"


def as_markdown(path):
    text = (ROOT / path).read_text("utf-8")
    if path.endswith(".md"):
        return text.replace("](docs/", "](")
    return f"# {path}\n\n````{Path(path).suffix[1:]}\n{text}````\n"


def on_files(files, config):
    linked = {path for page in files.documentation_pages() for path in LINK_OUT_OF_DOCS.findall(page.content_string)}
    for path in sorted(linked | ALWAYS_SHOWN):
        if (ROOT / path).is_file():  # MkDocs itself reports a link that leads nowhere.
            content = as_markdown(path)
            files.append(File.generated(config, page_path(path), content=content, inclusion=InclusionLevel.NOT_IN_NAV))


def on_page_markdown(markdown, **_):
    return LINK_OUT_OF_DOCS.sub(lambda link: f"]({page_path(link[1])}", markdown)
