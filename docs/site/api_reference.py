"""A MkDocs hook that makes the API reference from the docstrings, with a page for each table of docs/api.md.

A git host cannot show docstrings, so docs/api.md stays a plain list of names. On the site, they link to the reference.
"""

import logging
import re
from pathlib import Path

from mkdocs.structure.files import File

import nudd_hw

log = logging.getLogger("mkdocs.hooks.api_reference")

OVERVIEW = "api.md"
PUBLIC_NAMES = [name for name in nudd_hw.__all__ if name != "__version__"]
FIRST_CELL = re.compile(r"^\|[^|]*", re.MULTILINE)
CODE_WORD = re.compile(r"`(\w+)`")

# What the reference shows keeps working in later releases, so it leaves out the members that serve only the package.
DOCUMENT_MEMBERS = ["replace", "save", "to_toml", "json_schema"]
MEMBERS = {
    "Awg": ["upload", "arm", "trigger", "stop", "close", "identity"],
    "Calibration": DOCUMENT_MEMBERS,
    "NoiseModel": ["read", *DOCUMENT_MEMBERS],
    "Profile": DOCUMENT_MEMBERS,
    "Schedule": ["pulses", "duration", "dt", "pulse_count", "series", "plot", "plot_chip"],
    "Spec": DOCUMENT_MEMBERS,
    "StandIn": ["outputs_on", "shots", "trigger", "close"],
    "Table": ["plot", "save", "to_csv", "to_json", "to_pandas"],
}


def names_by_section(config):
    """The public names in the first column of the overview's tables, under each of its headings."""
    overview = Path(config.docs_dir, OVERVIEW).read_text("utf-8")
    sections = {}
    for section in overview.split("\n## ")[1:]:
        title, _, body = section.partition("\n")
        words = CODE_WORD.findall("".join(FIRST_CELL.findall(body)))
        if names := [word for word in words if word in PUBLIC_NAMES]:
            sections[title] = names
    return sections


def page_path(title):
    return f"reference/{title.lower().replace(' ', '-')}.md"


def on_config(config):
    python = next(entry["Python"] for entry in config.nav if "Python" in entry)
    reference = next(entry for entry in python if "Reference" in entry)
    reference["Reference"] = [page_path(title) for title in names_by_section(config)]


def on_files(files, config):
    sections = names_by_section(config)
    listed = {name for names in sections.values() for name in names}
    for name in sorted(set(PUBLIC_NAMES) - listed):
        log.warning(f"nudd_hw.{name} is missing from the reference. Give it a row in a table of docs/{OVERVIEW}.")
    for title, names in sections.items():
        entries = [f"::: nudd_hw.{name}\n    options: {{members: {MEMBERS.get(name, [])}}}" for name in names]
        files.append(File.generated(config, page_path(title), content="\n\n".join([f"# {title}", *entries])))


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri != OVERVIEW:
        return markdown

    def link(word):
        return f"[{word[0]}][nudd_hw.{word[1]}]" if word[1] in PUBLIC_NAMES else word[0]

    return FIRST_CELL.sub(lambda cell: CODE_WORD.sub(link, cell[0]), markdown)
