"""Whether an optional extra is installed, and the exact remedy if it is not."""

import json
from functools import cache
from importlib import metadata
from typing import Literal
from urllib.parse import urlparse
from urllib.request import url2pathname

from nudd_hw.errors import NuddError

Extra = Literal["pulse", "ibm", "cluster", "qblox", "zurich", "pulse-streamer"]
# "qiskit" is met by the Qiskit of either the extra `pulse` or the extra `ibm`.
Requirement = Extra | Literal["qiskit"]

# The oldest Qiskits that pyproject.toml allows for the extras `pulse` and `ibm`.
_OLDEST_QISKIT_1 = (1, 4, 2)
_OLDEST_QISKIT_2 = (2, 3)
# The packages of each other extra, with the oldest version that works.
_PACKAGES: dict[str, dict[str, tuple[int, ...]]] = {
    "cluster": {"distributed": (0,)},
    "qblox": {"qblox-instruments": (1, 1, 1), "q1simulator": (1, 3, 4)},
    "zurich": {"laboneq": (26, 7)},
    "pulse-streamer": {"pulsestreamer": (2, 1)},
}


@cache
def installed_version(package: str) -> tuple[int, ...]:
    """The leading numbers of a package's version; empty if it is not installed."""
    try:
        return tuple(int(part) for part in metadata.version(package).split(".")[:3] if part.isdigit())
    except metadata.PackageNotFoundError:
        return ()


def has_extra(extra: Requirement) -> bool:
    if extra in _PACKAGES:
        return all(installed_version(package) >= oldest for package, oldest in _PACKAGES[extra].items())
    qiskit = installed_version("qiskit")
    if extra == "qiskit":
        return qiskit >= _OLDEST_QISKIT_1
    if extra == "ibm":
        return qiskit >= _OLDEST_QISKIT_2 and bool(installed_version("qiskit-ibm-runtime"))
    return _OLDEST_QISKIT_1 <= qiskit < (2,) and bool(installed_version("qiskit-dynamics"))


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


def require(extra: Requirement, purpose: str) -> None:
    """Refuse `purpose`, which starts the message, with the command that installs what is missing."""
    if has_extra(extra):
        return
    if extra == "qiskit":
        raise NuddError(f"{purpose} needs Qiskit 1.4.2 or later. Run: {install_command('ibm')}")
    raise NuddError(f"{purpose} needs the extra `{extra}`.{_qiskit_clash(extra)} Run: {install_command(extra)}")


def _qiskit_clash(extra: Extra) -> str:
    """A sentence for the user whose Qiskit is of the other generation than the extra's."""
    qiskit = installed_version("qiskit")
    if qiskit and ((extra == "pulse" and qiskit[0] >= 2) or (extra == "ibm" and qiskit[0] < 2)):
        return f" It cannot work with the installed Qiskit {qiskit[0]}, so make a new virtual environment."
    return ""


def require_qiskit(purpose: str) -> None:
    """For what works on Qiskit 1.4 and on Qiskit 2."""
    require("qiskit", purpose)
