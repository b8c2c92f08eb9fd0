"""TOML documents: finding them by name or path, reading them, and writing them back."""

import hashlib
import json
import re
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import tomli_w
from pydantic import PrivateAttr, ValidationInfo

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, nearest
from nudd_hw.files import MEGABYTE, PathLike, read_text, write_file
from nudd_hw.kinds import checked
from nudd_hw.report import Section, section_html
from nudd_hw.spec.editor_schema import EditorSchema
from nudd_hw.spec.schema import Format, Model

MAX_DOCUMENT_BYTES = 5 * MEGABYTE
SHIPPED_KINDS = ("calibrations", "backends")
_MOST_SHOWN_KEYS, _LONGEST_SHOWN_VALUE = 60, 300


class Document(Model):
    """A model that is a whole file."""

    format: Format = 1
    _path: Path | None = PrivateAttr(default=None)

    @property
    def place(self) -> str:
        """What error messages call this document."""
        return str(self._path) if self._path else type(self).__name__.lower()

    @property
    def folder(self) -> Path:
        """What relative paths in this document start from."""
        return self._path.parent if self._path else Path()

    @classmethod
    @checked
    def read(cls, path: PathLike) -> Self:
        """Read and check the TOML file at `path`."""
        try:
            values = tomllib.loads(text := read_text(path, MAX_DOCUMENT_BYTES))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: not valid TOML: {error}.{_quoted_line(text, str(error))}") from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            raise InputError(f"{path}: a value is nested too deeply or is too long. Check the file.") from None
        document = cls.parse(values, str(path), {"folder": Path(path).parent})
        document._path = Path(path)
        return document

    def replace(self, **changes: Any) -> Self:
        """A checked copy, in which the fields that are named have the values that are given."""
        changed = super().replace(**changes)
        changed._path = self._path
        return changed

    def __eq__(self, other: object) -> bool:
        # Where a document was read from is no part of its value.
        return type(other) is type(self) and dict(self) == dict(other)

    @classmethod
    def json_schema(cls) -> dict[str, Any]:
        """Its JSON schema, for editors. That knows keys and types; reading the file checks much more."""
        return cls.model_json_schema(schema_generator=EditorSchema)

    def to_toml(self) -> str:
        """The text of its TOML file."""
        return self._toml_with()

    def _toml_with(self, **replaced: Any) -> str:
        return tomli_w.dumps({"format": 1, **self._written_values(), **replaced})

    def _written_values(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True, context={"units": True})

    def _section(self) -> Section:
        """The keys that differ from their defaults, as a file has them."""
        values = self._written_values()
        paragraphs = [values.pop("description")] if "description" in values else []
        rows = list(_dotted_keys(values))
        if len(rows) > _MOST_SHOWN_KEYS:
            paragraphs.append(f"The first {_MOST_SHOWN_KEYS} of {len(rows):,} keys. to_toml() has all.")
        return Section(type(self).__name__, paragraphs, ("key", "value"), rows[:_MOST_SHOWN_KEYS])

    def _repr_html_(self) -> str:
        return section_html(self._section())

    @checked
    def save(self, path: PathLike) -> None:
        """Write it as a TOML file."""
        write_file(path, self.to_toml())


def _dotted_keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    # A table that is written into a spec, such as its calibration, comes after the spec's own keys.
    for key, value in sorted(
        table.items(), key=lambda item: item[0] in ("calibration", "backend") and isinstance(item[1], dict)
    ):
        if isinstance(value, dict) and value:
            yield from _dotted_keys(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield prefix + key, textwrap.shorten(text, _LONGEST_SHOWN_VALUE, placeholder=" ...")


def _quoted_line(text: str, message: str) -> str:
    lines = text.split("\n")
    if (match := re.search(r"line (\d+)", message)) and int(match[1]) <= len(lines):
        return f' The line is {brief(lines[int(match[1]) - 1])}. Text and quantities need straight quotes: "20 us".'
    return " Check that all quotes and brackets are closed."


def shipped(kind: str) -> dict[str, Path]:
    """The files of `kind`, "backends" or "calibrations", that come with the package, by name."""
    package = Path(__file__).parents[1]
    folder = package / f"shipped_{kind}"
    if not folder.is_dir():  # In a checkout they lie beside the package.
        folder = package.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def list_shipped() -> dict[str, dict[str, str]]:
    """The calibrations and backend profiles that come with the package.

    Returns:
        Under "calibrations" and under "backends", the description of each file by its name.

    Example:
        >>> from nudd_hw import list_shipped
        >>> "transmon" in list_shipped()["calibrations"]
        True
    """
    return {kind: _descriptions(kind) for kind in SHIPPED_KINDS}


def _descriptions(kind: str) -> dict[str, str]:
    return {name: tomllib.loads(path.read_text("utf-8"))["description"] for name, path in shipped(kind).items()}


def locate(name: PathLike, kind: str, folder: Path) -> Path:
    """A shipped file for a bare name, or else a path relative to `folder`."""
    known = shipped(kind)
    if isinstance(name, str) and name in known:
        return known[name]
    if isinstance(name, str) and re.fullmatch(r"[\w-]{0,100}", name) and not (folder / name).is_file():
        raise InputError(
            f"{kind[:-1]} = {brief(name)} is neither a file nor one of the shipped {kind}. {nearest(name, known)}"
        )
    return folder / str(name).replace("\\", "/")


def read_columns(name: object, info: ValidationInfo) -> Array:
    """The numbers of a small text file that a document names, one row a line."""
    if not isinstance(name, str):
        raise InputError(f"file = {brief(name)} is no path. Give one in quotes.")
    path = Path((info.context or {}).get("folder", "")) / name.replace("\\", "/")
    lines = read_text(path, MAX_DOCUMENT_BYTES).split("\n")
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        content = line.split("#")[0].strip()
        if not content.strip(",; \t"):
            continue
        # Beside a semicolon or a tab, a comma can only be a decimal mark.
        cells = re.split(r"[;\t]", content.replace(",", ".")) if re.search(r"[;\t]", content) else None
        try:
            rows.append([float(cell.strip(' "')) for cell in cells or re.split(r"\s*,\s*|\s+", content)])
        except ValueError:
            if not rows and not re.match(r'"?[-+−.\d]', content):
                continue  # A header.
            raise InputError(f"{path}, line {number}: {brief(line)} is not a row of numbers. Correct it.") from None
        if len(rows[-1]) != len(rows[0]) or not np.isfinite(rows[-1]).all():
            raise InputError(f"{path}, line {number}: {brief(line)} needs {len(rows[0])} finite numbers.")
    if not rows:
        raise InputError(f"{path} holds no numbers. Write one row a line.")
    return np.array(rows)


def fingerprint(*models: Model) -> str:
    """A hash of the values in `models`, whatever their files' names, layout and spelling of units."""
    values = [model.model_dump(mode="json", exclude_defaults=True) for model in models]
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]
