"""Backends and samplers by name. Accounts are Qiskit's business: no credential passes through here."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from nudd_hw.errors import InputError, NuddError, brief, nearest
from nudd_hw.extras import installed_version, require, require_qiskit

_LONGEST_CAUSE = 400  # Characters: five lines of a terminal. A service may answer with a whole traceback.


@contextmanager
def provider_errors(doing: str, remedy: str) -> Iterator[None]:
    """A provider can raise anything. Say in one line what was being done, and keep the cause."""
    try:
        yield
    except NuddError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        raise NuddError(f"{doing} failed ({type(error).__name__}: {cause}). {remedy}") from error


def runtime_service() -> Any:
    require("ibm", "Reaching an IBM machine")
    from qiskit_ibm_runtime import QiskitRuntimeService

    with provider_errors("Opening your IBM account", "Save one with QiskitRuntimeService.save_account."):
        return QiskitRuntimeService()


def find_backend(name: str) -> Any:
    """An IBM machine such as ibm_fez, or a local snapshot such as fake_fez. Only the first uses the network."""
    if re.fullmatch(r"ibm_\w+", name):
        service = runtime_service()
        with provider_errors(f"Finding {name}", "Check the name, and that your account may use it."):
            return service.backend(name)
    require_qiskit("A Qiskit device")
    home = "qiskit_ibm_runtime" if installed_version("qiskit-ibm-runtime") else "qiskit.providers"
    fakes = {
        "fake_" + match[1].lower(): fake
        for label, fake in vars(import_module(f"{home}.fake_provider")).items()
        if (match := re.fullmatch(r"Fake(?!Provider|\w*Backend)(\w+?)(V\d)?", label))
    }
    wanted = re.sub(r"^fake[_-]?|_?v\d$", "", name.lower())
    if name.lower().startswith("fake") and f"fake_{wanted}" in fakes:
        return fakes[f"fake_{wanted}"]()
    if home != "qiskit_ibm_runtime" and name.lower().startswith("fake") and wanted.isalpha():
        require("ibm", f"The device {brief(name)}")
    remedy = nearest(f"fake_{wanted}", sorted(fakes))
    raise InputError(f"{brief(name)} is neither an IBM machine, like ibm_fez, nor a local snapshot. {remedy}")


def runtime_sampler(backend: Any, seed: int) -> Any:
    require("ibm", "Running on a device by its name")
    from qiskit_ibm_runtime import SamplerV2

    return SamplerV2(backend, options={"simulator": {"seed_simulator": seed}} if is_simulated(backend) else None)


def sampler_backend(sampler: Any) -> Any:
    """The backend behind a sampler, if it shows one that has a clock."""
    backend = getattr(sampler, "backend", None)
    backend = backend() if callable(backend) else backend
    return backend if getattr(getattr(backend, "target", None), "dt", None) else None


def is_simulated(runner: Any) -> bool:
    """Whether a backend or a sampler is known to be a simulator."""
    homes = [f"{kind.__module__}.{kind.__name__}" for kind in type(runner).__mro__]
    return any(re.search(r"fake_provider|qiskit_aer|basic_provider|StatevectorSampler", home) for home in homes)
