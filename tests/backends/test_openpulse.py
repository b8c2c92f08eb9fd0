from collections import defaultdict

import numpy as np
import pytest
from circuit_support import same_phase
from support import device, make_spec

import nudd_hw
from nudd_hw import InputError

openpulse = pytest.importorskip("openpulse")
ast = openpulse.ast


def value_of(node):
    if isinstance(node, ast.UnaryExpression):
        return -value_of(node.expression)
    if isinstance(node, ast.BinaryExpression):
        return value_of(node.lhs) + {"+": 1, "-": -1}[node.op.name] * value_of(node.rhs)
    if isinstance(node, ast.ArrayLiteral):
        return np.array([value_of(item) for item in node.values])
    if isinstance(node, ast.FunctionCall) and node.name.name == "constant":
        return np.full(value_of(node.arguments[1]), value_of(node.arguments[0]))
    if isinstance(node, ast.DurationLiteral):
        assert node.unit.name == "dt"
        return int(node.value)
    return node.value * (1j if isinstance(node, ast.ImaginaryLiteral) else 1)


class Walk:
    """Runs a program: each frame has a clock and a phase, and a gate's call plays its defcal."""

    def __init__(self, text):
        self.ports, self.frames, self.waveforms, self.inputs, self.externs = set(), {}, {}, set(), set()
        self.clock, self.phase = defaultdict(int), defaultdict(float)
        self.plays, self.captures, gates = defaultdict(list), {}, {}
        for statement in openpulse.parse(text).statements:
            if isinstance(statement, ast.IODeclaration):
                self.inputs.add(statement.identifier.name)
            elif isinstance(statement, ast.CalibrationStatement):
                self.declare(statement.body)
            elif isinstance(statement, ast.CalibrationDefinition):
                gates[statement.name.name, *(qubit.name for qubit in statement.qubits)] = statement.body
            elif isinstance(statement, ast.QuantumGate):
                self.run(gates[statement.name.name, *(qubit.name for qubit in statement.qubits)])
            elif isinstance(statement, ast.QuantumMeasurementStatement):
                self.run(gates["measure", statement.measure.qubit.name])

    def declare(self, body):
        for statement in body:
            if isinstance(statement, ast.ExternDeclaration):
                self.externs.add(statement.name.name)
            elif isinstance(statement.type, ast.PortType):
                self.ports.add(statement.identifier.name)
            elif isinstance(statement.type, ast.FrameType):
                port, frequency, _ = statement.init_expression.arguments
                assert port.name in self.ports
                is_input = isinstance(frequency, ast.Identifier)
                assert not is_input or frequency.name in self.inputs
                self.frames[statement.identifier.name] = port.name, None if is_input else value_of(frequency)
            else:
                self.waveforms[statement.identifier.name] = value_of(statement.init_expression)

    def run(self, body):
        for statement in body:
            if isinstance(statement, ast.DelayInstruction):
                self.clock[self.frames[statement.qubits[0].name][0]] += value_of(statement.duration)
                continue
            if isinstance(statement, ast.QuantumBarrier):
                ports = [self.frames[frame.name][0] for frame in statement.qubits]
                self.clock.update(dict.fromkeys(ports, max(self.clock[port] for port in ports)))
                continue
            name, (frame, argument) = statement.expression.name.name, statement.expression.arguments
            port = self.frames[frame.name][0]
            if name == "shift_phase":
                self.phase[port] += value_of(argument)
            elif name == "play":
                samples = self.waveforms[argument.name] if isinstance(argument, ast.Identifier) else value_of(argument)
                self.plays[port].append((self.clock[port], self.phase[port], samples))
                self.clock[port] += len(samples)
            else:
                assert name == "capture" and name in self.externs
                self.captures[port] = self.clock[port], value_of(argument)


def assert_recovers(schedule):
    walk = Walk(nudd_hw.to_openpulse(schedule))
    for index in range(len(schedule.qubits)):
        rows = schedule.rows_of(index)
        for prefix, own in (("d", rows[~schedule.about_z(rows)]), ("u", rows[schedule.about_z(rows)])):
            for (start, phase, samples), row in zip(walk.plays[f"{prefix}{index}"], own, strict=True):
                assert start == row["start"]
                assert same_phase(phase, row["phase"])
                np.testing.assert_allclose(samples.conj(), schedule.waveforms[row["waveform"]].envelope(), atol=1e-14)
        assert walk.clock[f"d{index}"] == schedule.length
        assert same_phase(walk.phase[f"d{index}"], -schedule.frames[index])
    return walk


@pytest.mark.parametrize(
    "options", [{"signs": "robust"}, {"z": "virtual"}, {"pulse": "scorpse"}, {"placement": "joint"}]
)
def test_the_tree_gives_the_schedule_back(options):
    spec = make_spec(
        ("XZ", "YI"), (1, 2), calibration="two-transmons", backend="openpulse", experiment={"states": ["+x,-y"]}
    )
    (schedule,) = nudd_hw.compile_spec(spec.replace(compile=options))
    walk = assert_recovers(schedule)
    assert walk.frames["q1_drive"] == ("d1", 4.95e9)
    assert walk.captures == {"a0": (schedule.length, 1024), "a1": (schedule.length, 1024)}
    assert [(start, len(tone), tone[0]) for start, _, tone in walk.plays["m1"]] == [(schedule.length, 1024, 0.1)]


def test_a_bare_sequence_with_z_pulses_and_no_frequency():
    calibration = device(5000, z={"shape": "cosine", "duration": "10 ns", "amplitude": 0.3})
    spec = make_spec(
        ("Z", "X"), duration="1 ms", calibration=calibration, backend="openpulse", compile={"z": "calibrated"}
    )
    walk = assert_recovers(nudd_hw.compile_spec(spec)[0])
    assert (len(walk.plays["u0"]), walk.captures, walk.inputs) == (6, {}, {"q0_drive_frequency"})


def test_detuned_pulses_share_one_carrier():
    pulse = {"shape": "square", "duration": "20 ns", "amplitude": 0.3, "detuning": "-213 MHz", "phase": "30 deg"}
    operators = [{"operator": "H", "qubits": ["q0"], "steps": [{"q0": pulse}]}]
    spec = make_spec(("H",), (4,), calibration={**device(20), "operators": operators}, backend="openpulse")
    plays = Walk(nudd_hw.to_openpulse(nudd_hw.compile_spec(spec)[0])).plays["d0"]
    assert len(plays) == 4
    for start, phase, samples in plays:
        carrier = np.exp(2j * np.pi * -0.213 * (start + np.arange(20) + 0.5))
        np.testing.assert_allclose(samples * np.exp(1j * phase), 0.3 * carrier * np.exp(-1j * np.pi / 6), atol=1e-9)


def test_users_text_stays_in_comments():
    name = 'q } */ "; x $0; µ'
    pulse = {"shape": "square", "duration": "10.5 ns", "amplitude": 0.5}
    (schedule,) = nudd_hw.compile_spec(make_spec(calibration={"qubits": {name: {"pi": pulse}}}, backend="openpulse"))
    assert name in schedule.warnings[0]
    assert nudd_hw.to_openpulse(schedule).isascii()
    assert_recovers(schedule)


def test_too_many_samples_are_refused():
    spec = make_spec(("X",), (2,), "1 s", calibration=device(2_000_000, shape="cosine"), backend="openpulse")
    with pytest.raises(InputError, match="2,000,000 samples"):
        nudd_hw.to_openpulse(nudd_hw.compile_spec(spec)[0])


def test_the_command_writes_a_file_for_each_schedule(nudd, tmp_path):
    make_spec(duration=["2 us", "4 us"], calibration="transmon").save(tmp_path / "spec.toml")
    printed = nudd("compile", tmp_path / "spec.toml", "--backend", "openpulse", "--out", tmp_path, "--json").json
    for number, schedule in enumerate(printed["schedules"], 1):
        plays = Walk((tmp_path / f"schedule-00{number}.qasm").read_text()).plays["d0"]
        assert [start for start, *_ in plays] == [pulse["start"] for pulse in schedule["pulses"]]
