"""The noise that a spec declares and its MOOS cannot touch."""

from collections.abc import Iterator, Mapping

from nudd_hw.errors import InputError, located
from nudd_hw.spec.device.calibration import Coupling
from nudd_hw.spec.noise import for_qubit
from nudd_hw.spec.spec import Spec
from nudd_hw.theory.hamiltonian_parts import hamiltonian_parts, untouched_warnings


def untouched_noise(spec: Spec) -> list[str]:
    """A warning for each source of noise with terms that commute with every layer."""
    moos = spec.sequence.any_moos
    if moos is None:
        return []
    sources: dict[str, str | Mapping[str, int]] = {
        f"noise.hamiltonian[{k}]": str(term.operator) for k, term in enumerate(spec.noise.hamiltonian) if term.strength
    }
    if spec.sequence.dimension == 2**spec.sequence.qubit_count:
        sources |= {source: dict.fromkeys(strings, 1) for source, strings in _qubit_noise(spec) if strings}
    warnings = []
    for source, operator in sources.items():
        with located(f"{spec.place}: {source}"):
            warnings += untouched_warnings(hamiltonian_parts(operator, moos), source)
    if spec.noise.bath and (types := 2 ** len(moos.operators)) < spec.sequence.dimension**2:
        warnings.append(
            f"the MOOS cannot touch all of noise.bath, which couples to every operator of the system: its {types} "
            "error types are too few, so some of these commute with every layer. Add layers to suppress them."
        )
    return warnings


def _qubit_noise(spec: Spec) -> Iterator[tuple[str, list[str]]]:
    """Each source of noise, with its Pauli strings."""
    noise = spec.noise
    names, couplings = _device(spec)

    def string(letter: str, *qubits: str) -> str:
        return "".join(letter if name in qubits else "I" for name in names)

    yield "noise.detuning", [string("Z", name) for name in names if for_qubit(noise.detuning, name)]
    for k, spectrum in enumerate(noise.spectra):
        qubits = (spectrum.qubits or names) if spectrum.is_on else ()
        yield f"noise.spectra[{k}]", [string(spectrum.axis.upper(), name) for name in qubits]
    source = "the calibration's couplings" if noise.couplings is None else "noise.couplings"
    couplings = couplings if noise.couplings is None else noise.couplings
    yield source, [string("Z", *coupling.qubits) for coupling in couplings if coupling.zz]


def _device(spec: Spec) -> tuple[tuple[str, ...], tuple[Coupling, ...]]:
    """The sequence's qubits, and their couplings as far as the calibration is at hand. Orders do not need it."""
    count = spec.sequence.qubit_count
    try:
        calibration = spec.load_calibration()
    except InputError:
        return spec.sequence.qubits or tuple(f"q{k}" for k in range(count)), ()
    names = spec.sequence.qubits or (*calibration.qubits, *[""] * count)[:count]
    return names, calibration.couplings if spec.noise.from_calibration else ()
