"""Whether an optional extra is installed, and the exact remedy if it is not."""

import json
from functools import cache
from importlib import metadata
from typing import Literal
from urllib.parse import urlparse
from urllib.request import url2pathname

from nudd_hw.errors import NuddError

Extra = Literal["pulse", "ibm", "cluster"]


@cache
def installed_version(package: str) -> tuple[int, ...]:
    """The leading numbers of a package's version; empty if it is not installed."""
    try:
        return tuple(int(part) for part in metadata.version(package).split(".")[:3] if part.isdigit())
    except metadata.PackageNotFoundError:
        return ()


def has_extra(extra: Extra) -> bool:
    if extra == "cluster":
        return bool(installed_version("distributed"))
    qiskit = installed_version("qiskit")
    if extra == "ibm":
        return qiskit >= (2, 3) and bool(installed_version("qiskit-ibm-runtime"))
    return (1, 4, 2) <= qiskit < (2,) and bool(installed_version("qiskit-dynamics"))


def install_command(extra: Extra) -> str:
    """The command that adds an extra, from wherever this copy was installed: it is in no package index."""
    try:
        origin = json.loads(metadata.distribution("nudd-hw").read_text("direct_url.json") or "{}")
    except metadata.PackageNotFoundError:
        origin = {}
    url = urlparse(origin.get("url", ""))
    if "vcs_info" in origin:
        return f'pip install "nudd-hw[{extra}] @ {origin["vcs_info"]["vcs"]}+{url.geturl()}"'
    editable = "-e " if origin.get("dir_info", {}).get("editable") else ""
    return f'pip install {editable}"{url2pathname(url.path) if url.scheme == "file" else "."}[{extra}]"'


def require(extra: Extra, purpose: str) -> None:
    if has_extra(extra):
        return
    qiskit = installed_version("qiskit")
    clash = ""
    if qiskit and extra != "cluster" and (qiskit[0] >= 2) != (extra == "ibm"):
        clash = f" It cannot work with the installed Qiskit {qiskit[0]}, so make a new virtual environment."
    raise NuddError(f"{purpose} needs the extra `{extra}`.{clash} Run: {install_command(extra)}")


def require_qiskit(purpose: str) -> None:
    """For what works on Qiskit 1.4 and on Qiskit 2."""
    if installed_version("qiskit") < (1, 4, 2):
        raise NuddError(f"{purpose} needs Qiskit 1.4.2 or later. Run: {install_command('ibm')}")
