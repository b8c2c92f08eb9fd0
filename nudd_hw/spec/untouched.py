"""The noise that a spec declares and its sequence cannot touch."""

from collections.abc import Iterator, Mapping

from nudd_hw.errors import InputError, listing, located
from nudd_hw.spec.device.calibration import Coupling
from nudd_hw.spec.families.pattern import repeat
from nudd_hw.spec.noise import for_qubit
from nudd_hw.spec.spec import Spec
from nudd_hw.theory.chip.graph import edges_among
from nudd_hw.theory.hamiltonian_parts import HamiltonianPart, hamiltonian_parts, untouched_warnings
from nudd_hw.theory.matrix_moos import AnyMoos

# Less of a ZZ than this share is what rounding to a clock leaves as well.
_NEGLIGIBLE_ZZ = 1e-3
# Pauli strings on more qubits than this are hard to read, so their qubits are named.
_LONGEST_STRING = 4


def untouched_noise(spec: Spec) -> list[str]:
    """Warnings about noise that commutes with every layer of a MOOS, and about ZZ that another sequence leaves."""
    spec = spec.resolved()
    # The series of a sweep play the same operators.
    spec = spec.replace(sequence=spec.sequence.series()[0])
    moos = spec.sequence.any_moos
    return [*_unknown_couplings(spec), *(_untouched_by_moos(spec, moos) if moos else _zz_left(spec))]


def couplings_in_force(spec: Spec) -> tuple[tuple[str, ...], tuple[Coupling, ...]]:
    """The qubits of a resolved spec, and the couplings of its noise, or else those of its calibration if at hand."""
    names, calibrated = _device(spec)
    return names, _named_couplings(spec, calibrated)[1]


def _unknown_couplings(spec: Spec) -> list[str]:
    names, couplings = _device(spec)
    if spec.noise.couplings is not None or len(names) < 2:
        return []
    if unknown := edges_among(names, (coupling.qubits for coupling in couplings if not coupling.has_zz)):
        return [
            f"the calibration gives no zz for {len(unknown)} of these qubits' couplings, so they count as 0. "
            'Give one value for all of them at its top, like typical_zz = "50 kHz".'
        ]
    if spec.sequence.stagger and spec.noise.from_calibration and not edges_among(names, spec.coupled_pairs()):
        return ["sequence.stagger follows the calibration's couplings, and it has none between these qubits. Add them."]
    return []


def _zz_left(spec: Spec) -> list[str]:
    sequence = spec.sequence
    if sequence.family == "free" or sequence.qubit_count < 2:
        return []
    names, couplings = _device(spec)
    source, couplings = _named_couplings(spec, couplings)
    cycle = sequence.cycle()
    if not sequence.closing_pulse:
        cycle = repeat(cycle, min(sequence.cycle_count, 2))  # An open cycle can undo the ZZ of the one before it.
    edges = edges_among(names, (coupling.qubits for coupling in couplings if coupling.zz))
    left = {edge: share for edge in edges if (share := cycle.zz_left(*edge)) > _NEGLIGIBLE_ZZ}
    if not left:
        return []
    where = listing((f"{names[a]}-{names[b]}" for a, b in left), 4)
    if min(left.values()) < 1 - _NEGLIGIBLE_ZZ:
        most = f"{max(left.values()):.1%}"
        return [f"{sequence.label} leaves up to {most} of ZZ in {source} ({where}). Move its pulses to cancel it."]
    remedy = "Give coupled qubits different pulses" if sequence.stagger or sequence.times else "Set stagger = true"
    return [
        f"{sequence.label} cannot touch ZZ in {source} ({where}): it commutes with every pulse, and is not suppressed "
        f"at any order. {remedy}, unless it is wanted."
    ]


def _named_couplings(spec: Spec, calibrated: tuple[Coupling, ...]) -> tuple[str, tuple[Coupling, ...]]:
    if spec.noise.couplings is None:
        return "the calibration's couplings", calibrated
    return "noise.couplings", spec.noise.couplings


def _by_qubit_names(part: HamiltonianPart, names: tuple[str, ...]) -> HamiltonianPart:
    """With "ZZ(q3,q4)" for a long string that has a Z on these two qubits."""
    terms = {}
    for string, value in part.terms.items():
        acting = [name for name, letter in zip(names, string, strict=False) if letter != "I"]
        terms[f"{string.replace('I', '')}({','.join(acting)})"] = value
    return HamiltonianPart(part.type, terms)


def _untouched_by_moos(spec: Spec, moos: AnyMoos) -> list[str]:
    sources: dict[str, str | Mapping[str, int]] = {
        f"noise.hamiltonian[{k}]": str(term.operator) for k, term in enumerate(spec.noise.hamiltonian) if term.strength
    }
    if spec.sequence.dimension == 2**spec.sequence.qubit_count:
        sources |= {source: dict.fromkeys(strings, 1) for source, strings in _qubit_noise(spec) if strings}
    warnings = []
    for source, operator in sources.items():
        with located(f"{spec.place}: {source}"):
            parts = hamiltonian_parts(operator, moos)
        if spec.sequence.colours and spec.sequence.qubit_count > _LONGEST_STRING:
            parts = [_by_qubit_names(part, spec.sequence.qubit_names) for part in parts]
        found = untouched_warnings(parts, source)
        if found and source.endswith("couplings") and spec.sequence.colours and not spec.sequence.stagger:
            found[-1] += ' On a chip, set stagger = true and give a letter for each colour, like moos = ["XI", "IX"].'
        warnings += found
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
    source, couplings = _named_couplings(spec, couplings)
    yield source, [string("Z", *coupling.qubits) for coupling in couplings if coupling.zz]


def _device(spec: Spec) -> tuple[tuple[str, ...], tuple[Coupling, ...]]:
    """The sequence's qubits, and their couplings as far as the calibration is at hand. Orders do not need it."""
    count = spec.sequence.qubit_count
    try:
        calibration = spec.load_calibration()
    except InputError:
        return spec.sequence.qubit_names or tuple(f"q{k}" for k in range(count)), ()
    names = spec.sequence.qubit_names or (*calibration.qubits, *[""] * count)[:count]
    return names, calibration.couplings if spec.noise.from_calibration else ()
