"""Backends and samplers by name. Accounts are Qiskit's business: no credential passes through here."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from nudd_hw.backends.qiskit.private_names import stated_reason
from nudd_hw.errors import InputError, NuddError, brief, nearest
from nudd_hw.extras import installed_version, require, require_qiskit

_LONGEST_CAUSE = 400  # Characters: five lines of a terminal. A service may answer with a whole traceback.
# How a job has ended for good, by its status, or by the error with which IBM's client refuses its result.
_ENDINGS = {
    "CANCELLED": "was cancelled",
    "ERROR": "has failed",
    "RuntimeJobFailureError": "has failed",
    "RuntimeJobMaxTimeoutError": "has failed",
}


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


def final_failure(job: Any, error: Exception) -> str | None:
    """Like "has failed: REASON.", if the `error` from `job.result()` is one that trying again cannot mend."""
    status = message = None
    with suppress(Exception):  # Without a connection, the error itself is all that is known.
        status = job.status()
        message = job.error_message()
    ending = _ENDINGS.get(str(getattr(status, "name", status))) or _ENDINGS.get(type(error).__name__)
    if ending is None:
        return None
    reason = " ".join(str(stated_reason(job) or message or error).split()).strip("'\" .") or "no reason was given"
    # A traceback has its cause at the end.
    return f"{ending}: {reason[-_LONGEST_CAUSE:] if 'Traceback' in reason else reason[:_LONGEST_CAUSE]}."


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
