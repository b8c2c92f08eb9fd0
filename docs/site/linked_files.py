"""A MkDocs hook that brings the files outside docs/ to which the manual links, such as examples, into the site.

Each becomes a page, so that a link like `../examples/qdd.toml` works both on a git host and on the site.
"""

import json
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).parents[2]
LINK_OUT_OF_DOCS = re.compile(r"\]\(\.\./([^)#]+)")
ALWAYS_SHOWN = {"CONTRIBUTING.md"}


def page_path(path):
    # MkDocs would take a README.md for the home page.
    return "about.md" if path == "README.md" else path.removesuffix(".md") + ".md"


def code_block(text, language):
    return f"````{language}\n{text.rstrip()}\n````"


def output_as_markdown(output):
    """Its picture or its plain text. A result's own HTML would bring styles that clash with the site's."""
    data = output.get("data", {})
    if "image/png" in data:
        return f"![A plot](data:image/png;base64,{''.join(data['image/png']).strip()})"
    return code_block("".join(output.get("text") or data.get("text/plain", "")), "text")


def notebook_parts(notebook):
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        yield code_block(source, "python") if cell["cell_type"] == "code" else source.replace("](../docs/", "](../")
        yield from map(output_as_markdown, cell.get("outputs", []))


def as_markdown(path):
    text = (ROOT / path).read_text("utf-8")
    if path.endswith(".md"):
        return text.replace("](docs/", "](")
    if path.endswith(".ipynb"):
        return "\n\n".join(notebook_parts(json.loads(text)))
    return f"# {path}\n\n{code_block(text, Path(path).suffix[1:])}"


def on_files(files, config):
    linked = {path for page in files.documentation_pages() for path in LINK_OUT_OF_DOCS.findall(page.content_string)}
    for path in sorted(linked | ALWAYS_SHOWN):
        if (ROOT / path).is_file():  # MkDocs itself reports a link that leads nowhere.
            content = as_markdown(path)
            files.append(File.generated(config, page_path(path), content=content, inclusion=InclusionLevel.NOT_IN_NAV))


def on_page_markdown(markdown, page, **_):
    if page.file.generated_by:  # Its links are already those of the site.
        return markdown
    return LINK_OUT_OF_DOCS.sub(lambda link: f"]({page_path(link[1])}", markdown)
