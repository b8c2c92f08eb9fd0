"""Every public function and main method refuses an argument of the wrong kind by name, before it makes anything."""

import inspect
import re
from contextlib import ExitStack
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import nudd_hw
from nudd_hw import InputError, Spec

WRONG = {
    "dictionary": {"sequence": object()},
    "list": [object()],
    "number": 2.5,
    "None": None,
    "text": "wrong",
    "bytes": b"wrong",
    "object": object(),
}
# The arguments for which one of those is of a right kind. So is None, where it is the default.
RIGHT = {
    "text": """spec source sources path folder out raw checkpoint calibration backend noise_from resource visa_library
        name scheduler signs sequence sequences operators types hamiltonian duration typical_zz axis family qubit t1
        pulses spacing levels time signal sigma group iq unit time_factor layout sheet decimal encoding model
        quantity start stop description state inputs""",
    "number": """timeout max_duty detuning zz feed_forward frequencies duration typical_zz time_factor start stop t1
        pulses spacing levels dt sample_rate effort""",
}
RIGHT_HERE = {
    ("error_budget", "spec", "None"),
    ("Schedule", "state", "None"),
    ("fit", "shots", "text"),
    ("fit", "shots", "number"),
    ("Table", "origin", "dictionary"),
    ("compare", "sequences", "dictionary"),
    # Data come in these, and the readers say what is wrong with the content.
    *product(["fit", "spectrum"], ["source", "sources"], ["dictionary", "list"]),
    # A document decodes bytes where it takes text.
    *product(["Calibration", "NoiseModel", "Profile", "Spec"], ["description", "calibration", "backend"], ["bytes"]),
}
TAKE_NOTHING = {"InputError", "NuddError", "__version__", "list_shipped"}

ECHO = {"moos": ["X"], "orders": [2], "duration": "4 us"}
PULSE = {"shape": "square", "duration": "40 ns", "amplitude": 0.5}


class Lab:
    """Valid arguments and results, each made when it is first needed."""

    def __init__(self, stack):
        self.enter = stack.enter_context
        self.spec = Spec(calibration="nv-centre", sequence=ECHO, emulate={"engine": "numpy"}, noise={"t2": "1 ms"})
        noise = {"hamiltonian": {"operator": "Z", "strength": "1 MHz"}}
        self.ideal = Spec(sequence=ECHO, emulate={"model": "ideal", "digits": 30}, noise=noise)
        time = np.linspace(1, 300, 20)
        self.decay = {"time (us)": time, "coherence": np.random.default_rng(1).normal(np.exp(-time / 100), 0.005)}

    def schedules(self, backend="emulator", calibration="transmon"):
        return nudd_hw.compile_spec(Spec(calibration=calibration, backend=backend, sequence=ECHO))

    def stand_in(self):
        return self.enter(nudd_hw.StandIn("keysight-33622a"))

    def armed_awg(self):
        awg = self.enter(nudd_hw.Awg(self.stand_in().resource))
        awg.upload(self.schedules("keysight-33622a"))
        awg.arm()
        return awg

    def saved_schedules(self):
        nudd_hw.save_schedules(self.schedules(), "saved.json")
        return "saved.json"

    def cluster(self):
        from qblox_instruments import Cluster, ClusterType

        cluster = Cluster("kinds", dummy_cfg={2: ClusterType.CLUSTER_QCM, 4: ClusterType.CLUSTER_QRM})
        self.enter(ExitStack()).callback(cluster.close)
        return cluster

    @cached_property
    def device(self):
        from qiskit.providers.fake_provider import GenericBackendV2

        return GenericBackendV2(2, seed=1)

    def experiment(self):
        from qiskit.primitives import StatevectorSampler

        return {"spec": Spec(sequence=ECHO), "sampler": StatevectorSampler(), "folder": "run", "device": self.device}

    def circuit_schedule(self):
        device = nudd_hw.import_device(self.device)
        return self.schedules(device.profile, device.calibration)[0]


def fields_of(schedule):
    return {name: getattr(schedule, name) for name in inspect.signature(nudd_hw.Schedule).parameters}


# The keywords of a valid call of each public name.
CALLS = {
    "Awg": lambda lab: {"resource": lab.stand_in().resource},
    "Calibration": lambda lab: {"qubits": {"q0": {"pi": PULSE}}},
    "NoiseModel": lambda lab: {"noise": {"t2": "1 ms"}},
    "PadNudd": lambda lab: {"device": lab.device},
    "Profile": lambda lab: {"dt": "1 ns"},
    "Schedule": lambda lab: fields_of(lab.schedules()[0]),
    "Spec": lambda lab: {"sequence": ECHO},
    "StandIn": lambda lab: {"backend": "keysight-33622a"},
    "Table": lambda lab: {"rows": nudd_hw.emulate(lab.spec).rows},
    "best_nesting": lambda lab: {"source": [1, 2]},
    "collect_experiment": lambda lab: {"folder": "run", "source": nudd_hw.submit_experiment(**lab.experiment())},
    "compare": lambda lab: {"spec": lab.spec, "sequences": ["free"]},
    "compile_spec": lambda lab: {"spec": lab.spec},
    "decoupling_orders": lambda lab: {"source": [2], "moos": ["X"]},
    "design": lambda lab: {"source": ["X"], "needs": {"Z": 2}},
    "dry_run": lambda lab: {"schedules": lab.schedules("keysight-33622a")},
    "dry_run_controller": lambda lab: {"source": lab.schedules("pulse-streamer", "nv-centre")},
    "emulate": lambda lab: {"source": lab.spec},
    "error_budget": lambda lab: {"spec": lab.spec},
    "export": lambda lab: {"schedules": lab.schedules("openpulse"), "folder": "out"},
    "filter_functions": lambda lab: {"schedule": lab.schedules()[0]},
    "fit": lambda lab: {"source": lab.decay},
    "ideal_hamiltonian": lambda lab: {"spec": lab.ideal},
    "ideal_propagators": lambda lab: {"spec": lab.ideal},
    "import_device": lambda lab: {"device": lab.device},
    "load_calibration": lambda lab: {"source": "transmon"},
    "load_profile": lambda lab: {"source": "emulator"},
    "load_schedules": lambda lab: {"path": lab.saved_schedules()},
    "load_spec": lambda lab: {"source": lab.spec},
    "nudd_coefficient": lambda lab: {"orders": [1], "types": ["1", "0"]},
    "open_executor": lambda lab: {"workers": 1},
    "pack": lambda lab: {"schedules": lab.schedules("keysight-33622a")},
    "run": lambda lab: {"spec": lab.spec},
    "run_controller": lambda lab: {"source": lab.schedules("qblox-qcm"), "controller": lab.cluster(), "shots": 10},
    "run_experiment": Lab.experiment,
    "save_schedules": lambda lab: {"schedules": lab.schedules(), "path": "schedules.json"},
    "recommend": lambda lab: {"spec": lab.spec, "max_pulses": 1, "effort": 0.1},
    "spectrum": lambda lab: {"sources": [lab.decay] * 3, "family": "cpmg", "pulses": [1, 4, 16]},
    "split_hamiltonian": lambda lab: {"hamiltonian": "X + Z", "moos": ["X"]},
    "submit_experiment": Lab.experiment,
    "to_circuit": lambda lab: {"schedule": lab.circuit_schedule(), "device": lab.device},
    "to_laboneq": lambda lab: {"schedules": lab.schedules("zurich-shfsg")},
    "to_openpulse": lambda lab: {"schedule": lab.schedules("openpulse")[0]},
    "to_pulse_streamer": lambda lab: {"schedules": lab.schedules("pulse-streamer", "nv-centre")},
    "to_qblox": lambda lab: {"schedules": lab.schedules("qblox-qcm")},
    "to_qiskit_pulse": lambda lab: {"schedule": lab.schedules("qiskit-pulse")[0]},
    "write_starter": lambda lab: {"folder": "lab"},
}
# The mark of each name that needs an extra.
NEEDS = {
    **dict.fromkeys(["PadNudd", "import_device", "to_circuit"], "qiskit"),
    **dict.fromkeys(["collect_experiment", "run_experiment", "submit_experiment"], "qiskit"),
    **dict.fromkeys(["dry_run_controller", "to_pulse_streamer"], "pulse_streamer"),
    "run_controller": "qblox",
    "to_laboneq": "zurich",
    "to_qiskit_pulse": "pulse",
}
# Of whatever a call returns, the methods whose names start like this are tried too, with these arguments.
MAIN_METHODS = ("save", "plot", "report", "emulate", "means")
PATHS = {"path": "saved.csv", "folder": "saved"}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        yield Lab(stack)


def defaults_of(function):
    if hasattr(function, "model_fields"):
        return {name: field.default for name, field in function.model_fields.items()}
    # Qiskit's metaclass hides the signature of a pass.
    parameters = inspect.signature(function.__init__ if inspect.isclass(function) else function).parameters
    return {name: each.default for name, each in parameters.items() if name != "self" and each.kind != each.VAR_KEYWORD}


def is_right(title, argument, default, kind):
    by_name = argument in RIGHT.get(kind, "").split()
    may_be_none = default is None or isinstance(default, bool)
    return by_name or (kind == "None" and may_be_none) or (title, argument, kind) in RIGHT_HERE


def faults(title, function, valid):
    """What went amiss, for each argument and each wrong kind."""
    found, before = [], set(Path().rglob("*"))
    for argument, default in defaults_of(function).items():
        for kind, value in WRONG.items():
            if is_right(title, argument, default, kind):
                continue
            try:
                function(**valid | {argument: value})
                outcome = "is accepted"
            except InputError as error:
                # The name stands for the place of the error, so it is not enough that the sentence has that word.
                if re.search(rf"(^|[ .]){argument}( =|:|\.\w|\[)", str(error)):
                    continue
                outcome = f"is not named in: {error}"
            except Exception as error:
                outcome = f"raises {error!r}"
            found.append(f"{title}({argument}={kind}) {outcome}")
    made = set(Path().rglob("*")) - before
    return found + [f"{title} made {path}" for path in made]


def test_every_public_name_has_a_call():
    assert set(nudd_hw.__all__) - TAKE_NOTHING == set(CALLS), "add a valid call to CALLS, and @checked to the function"


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[getattr(pytest.mark, NEEDS[name])] if name in NEEDS else []) for name in CALLS]
)
def test_wrong_kinds_are_refused_by_name(lab, name):
    function, valid = getattr(nudd_hw, name), CALLS[name](lab)
    found = faults(name, function, valid)
    result = function(**valid)
    if hasattr(result, "__enter__"):
        lab.enter(result)
    result = getattr(result, "best", result) if name == "design" else result
    for title in (title for title in dir(type(result)) if title.startswith(MAIN_METHODS)):
        # A result can be another library's object, such as a circuit.
        if inspect.ismethod(method := getattr(result, title)) and method.__module__.startswith("nudd_hw"):
            paths = {key: path for key, path in PATHS.items() if key in defaults_of(method)}
            found += faults(f"{name}(...).{title}", method, paths)
    assert not found, "\n".join(found)


def test_an_instrument_refuses_wrong_kinds_and_stays_armed(lab):
    awg = lab.armed_awg()
    upload = {"schedules": lab.schedules("keysight-33622a")}
    assert faults("upload", awg.upload, upload) + faults("trigger", awg.trigger, {}) == []
    assert awg.armed


def test_a_dictionary_for_a_spec_is_told_how_to_become_one():
    with pytest.raises(InputError, match=r"source = \{'sequence.* Give a path, a Spec, .* Spec\(\*\*dictionary\)"):
        nudd_hw.emulate({"sequence": ECHO})


def test_near_kinds_pass(lab):
    assert nudd_hw.decoupling_orders(np.array([2, 3]), iter(["X", "Y"])).orders == (2, 3)
    assert nudd_hw.decoupling_orders(range(1, 3), {"X": 0, "Y": 0}.keys()).moos == ("X", "Y")
    assert nudd_hw.design(("X",), {"Z": np.int64(2)}, count=np.int32(1)).best.orders == (2,)
    [schedule] = lab.schedules()
    filters = nudd_hw.filter_functions(schedule, np.float32(1e5), "Z", ideal=1)
    assert filters["Z"] == nudd_hw.filter_functions(schedule, np.array([1e5]), ["Z"], ideal=np.True_)["Z"]
    assert nudd_hw.filter_functions(schedule, 1e5, ideal=None)["Z"] == nudd_hw.filter_functions(schedule, 1e5)["Z"]
    nudd_hw.save_schedules((each for each in [schedule]), Path("saved.json"))
    assert nudd_hw.load_schedules(Path("saved.json")) == [schedule]
    assert nudd_hw.fit(lab.decay, time=np.int64(1), time_factor=2, alternating=0)[0].t2
    counts = {**lab.decay, "coherence": (1 + lab.decay["coherence"].clip(0, 1)) / 2}
    assert nudd_hw.fit(counts, shots=1e4, calibration_points=False)[0].t2


def test_a_checked_function_keeps_its_signature_and_its_own_errors():
    assert list(inspect.signature(nudd_hw.compile_spec).parameters) == ["spec", "calibration", "backend"]
    with pytest.raises(TypeError, match="unexpected keyword"):
        nudd_hw.compile_spec("spec.toml", device="transmon")
