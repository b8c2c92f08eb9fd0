"""Any MOOS, exact operators, and the split of a Hamiltonian."""

import itertools
from functools import reduce

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nudd_hw
from nudd_hw import InputError, Spec
from nudd_hw.spec.operators import Operator
from nudd_hw.spec.untouched import untouched_noise
from nudd_hw.theory.expressions import evaluate
from nudd_hw.theory.matrix_moos import as_moos
from nudd_hw.theory.split import as_array

PAULI = dict(zip("IXYZ", np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]), strict=True))
MOOSES = [["Z", "X"], ["XX", "ZI", "IY"], ["H", "Y"], ["SWAP", "XX", "ZZ"], ["swap(3,0,1)", "diag(1,1,-1)"]]


def kron(string):
    return reduce(np.kron, map(PAULI.get, string))


def has_type(matrix, operators, name):
    lifted = [np.kron(operator, np.eye(len(matrix) // len(operator))) for operator in operators]
    return all(np.allclose(o @ matrix, (-1) ** int(r) * matrix @ o) for o, r in zip(lifted, name, strict=True))


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("XZ", kron("XZ")),
        ("(X+Z)/sqrt(2)", np.array([[1, 1], [1, -1]]) / 2**0.5),
        ("SWAP", sum(kron(2 * letter) for letter in "IXYZ") / 2),
        ("CNOT", (kron("II") + kron("ZI") + kron("IX") - kron("ZX")) / 2),
        ("kron(Y, eye(3))", np.kron(PAULI["Y"], np.eye(3))),
        ("[[0, exp(-i*pi/2)], [2^-1 * 2i, 0]]", PAULI["Y"]),
        ("-2^2 * X*Y + 1/2 Z - 1e-1I", (0.5 - 4j) * PAULI["Z"] - 0.1 * PAULI["I"]),
        ({"XI": 0.5, "ZZ": "-1/4"}, kron("XI") / 2 - kron("ZZ") / 4),
        ([[0, -1j], [1j, 0]], PAULI["Y"]),
    ],
)
def test_operators_are_read_as_written(text, matrix):
    assert as_array(text) == pytest.approx(matrix)


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from(
            [*"XZH()[],+-*/^i0 2.", "XY", "1e99", "1e-999", "sqrt(", "exp(", "swap(", "kron(", "eye(", "diag("]
        ),
        max_size=9,
    )
)
def test_any_text_gives_an_operator_or_a_short_error(tokens):
    try:
        assert evaluate("".join(tokens)).size >= 1
    except InputError as error:
        assert len(str(error)) < 400


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "(" * 500 + "X" + ")" * 500,
        "9^9^9^9 X",
        "X" * 40,
        "eye(1e9)",
        "0^-1 X",
        "exp(1e9) X",
        "1/2pi*X",
        "1e99999999 X",
        "1e99*(1e99*(1e99*(1e99*X)))",
        "X + 1",
        "X + XX",
        "[[1, 0], [0]]",
        "",
    ],
    ids=lambda text: text[:20],
)
def test_text_that_is_no_operator_is_refused(text):
    with pytest.raises(InputError, match="is no operator"):
        evaluate(text)


def test_exact_entries_hold_to_120_digits_and_decimals_do_not():
    sequence = Spec(sequence={"moos": [[["1/sqrt(2)"] * 2, ["1/sqrt(2)", "-sqrt(0.5)"]]], "orders": [2]}).sequence
    (matrix,) = sequence.operator_matrices(120)
    with mpmath.workdps(130):
        assert mpmath.mnorm(matrix * matrix - mpmath.eye(2), 1) < 1e-120
    rounded = sequence.replace(moos=[np.array([[1, 1], [1, -1]]) / 2**0.5])
    with pytest.raises(InputError, match=r"not unitary to 120 digits.*1/sqrt\(2\)"):
        rounded.operator_matrices(120)


@pytest.mark.parametrize(
    ("moos", "message"),
    [
        (["XI", "ZZ", "IX", "YY"], r"layer 4, YY, equals XI \* ZZ \* IX up to a phase"),
        (["II"], "equals the identity"),
        (["X", "XX"], "differ in length"),
        (["H", "Y", "(X-Z)/sqrt(2)"], r"equals 'H' \* 'Y' up to a phase"),
        (["-eye(3)"], "equals the identity"),
        (["H", "X"], "neither commute nor anticommute"),
        (["swap(3,0,1)", "swap(3,1,2)"], "neither commute nor anticommute"),
        (["X+Z"], "not unitary"),
        (["diag(1,i)"], "not Hermitian"),
        (["0.7071*(X+Z)"], "exact expressions"),
        (["SWAP", "X"], "acts on 2 levels"),
        (["x"], "capitals"),
        ("XY", "is no MOOS"),
        ([], "empty"),
    ],
)
def test_what_is_no_moos_is_refused(moos, message):
    with pytest.raises(InputError, match=message):
        as_moos(moos)


def test_a_hamiltonian_must_be_hermitian():
    with pytest.raises(InputError, match="not Hermitian"):
        Operator("X*Y")
    with pytest.raises(InputError, match="not Hermitian"):
        nudd_hw.decoupling_orders([2], ["X"], hamiltonian="i Z")


@given(st.lists(st.text("IXYZ", min_size=3, max_size=3), min_size=1, max_size=4))
def test_pauli_representatives_are_the_lightest_of_their_type(strings):
    matrices = list(map(kron, strings))
    lightest = {}
    for letters in sorted(itertools.product("IXYZ", repeat=3), key=lambda letters: -letters.count("I")):
        error = kron(letters)
        name = "".join("01"[int(np.abs(error @ m - m @ error).max() > 1)] for m in matrices)
        lightest.setdefault(name, letters.count("I"))
    if len(lightest) < 2 ** len(strings):
        with pytest.raises(InputError, match="not independent"):
            as_moos(strings)
        return
    for name, string in as_moos(strings).representatives().items():
        assert has_type(kron(string), matrices, name) and string.count("I") == lightest[name]


@pytest.mark.parametrize("moos", [["H", "Y"], ["SWAP", "XX", "ZZ"]])
def test_examples_of_other_mooses_have_their_type(moos):
    examples = as_moos(moos).representatives()
    assert len(examples) >= 4
    assert all(has_type(as_array(text), list(map(as_array, moos)), name) for name, text in examples.items())


def test_a_type_that_the_system_lacks_has_no_operator():
    moos = ["diag(-1,1,1,1)", "diag(1,-1,1,1)", "diag(1,1,-1,1)"]
    assert [row.type for row in nudd_hw.decoupling_orders([2] * 3, moos) if row.operator is None] == ["111"]


@pytest.mark.parametrize("moos", MOOSES)
@pytest.mark.parametrize("bath", [1, 3])
def test_parts_have_their_type_and_sum_to_the_whole(moos, bath):
    operators = list(map(as_array, moos))
    real, imaginary = np.random.default_rng(1).normal(size=(2, *[len(operators[0]) * bath] * 2))
    hamiltonian = real + real.T + 1j * (imaginary - imaginary.T)
    parts = nudd_hw.split_hamiltonian(hamiltonian, moos)
    assert sum(parts.values()) == pytest.approx(hamiltonian)
    assert all(has_type(part, operators, name) for name, part in parts.items())


def test_a_split_to_120_digits():
    parts = nudd_hw.split_hamiltonian("X/3 + sqrt(5) * Y", ["H"], digits=120)
    with mpmath.workdps(130):
        assert mpmath.mnorm(parts["0"] - mpmath.matrix([[1, 1], [1, -1]]) / 6, 1) < 1e-120


@given(st.dictionaries(st.text("IXYZ", min_size=3, max_size=3), st.sampled_from([1, -0.5, 2e-3]), min_size=1))
def test_terms_are_sorted_alike_with_and_without_matrices(terms):
    matrix = sum(value * kron(string) for string, value in terms.items())
    by_letters, by_matrix = (nudd_hw.decoupling_orders([2, 3], ["XX", "ZY"], hamiltonian=h) for h in (terms, matrix))
    assert set(by_letters.untouched) == {s for s in terms if s[:2] in ("XX", "ZY", "YZ")}
    assert [part.type for part in by_letters.hamiltonian] == [part.type for part in by_matrix.hamiltonian]
    for first, second in zip(by_letters.hamiltonian, by_matrix.hamiltonian, strict=True):
        assert first.terms == pytest.approx(second.terms)


def test_untouched_terms_are_named_on_the_command_line(nudd):
    result = nudd("orders", "--orders", "2", "--moos", "SWAP", "--hamiltonian", "ZZ + 2*XI + II", "--json")
    assert result.json["untouched"] == ["IX", "XI", "ZZ"] and "cannot touch IX + XI + ZZ" in result.err
    assert result.json["hamiltonian"][1] == {"type": "1", "order": 2, "terms": {"IX": -1, "XI": 1}}


def test_pauli_terms_need_no_matrices():
    table = nudd_hw.decoupling_orders([2], ["X" * 50], hamiltonian=f"0.5 ZZ{'I' * 48} - Z{'I' * 49}")
    assert table.untouched == {"ZZ" + "I" * 48: 0.5}


def test_a_specs_own_noise_is_checked():
    noise = {
        "detuning": "1 kHz",
        "bath": {"coupling": "1 kHz"},
        "spectra": [{"axis": "x", "rms": "1 kHz", "cutoff": "1 kHz", "qubits": ["q1"]}],
        "hamiltonian": [{"operator": "YY + YI", "strength": "1 MHz"}],
    }
    spec = Spec(sequence={"moos": ["XX"], "orders": [2]}, calibration="two-transmons", noise=noise)
    assert [warning.split(":")[0] for warning in nudd_hw.decoupling_orders(spec).warnings] == [
        "the MOOS cannot touch YY in noise.hamiltonian[0]",
        "the MOOS cannot touch IX in noise.spectra[0]",
        "the MOOS cannot touch ZZ in the calibration's couplings",
        "the MOOS cannot touch all of noise.bath, which couples to every operator of the system",
    ]
    assert not untouched_noise(spec.replace(sequence={"moos": ["XI", "ZI", "IX", "IZ"], "orders": [2] * 4}))
