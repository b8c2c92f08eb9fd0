"""A sweep's lines as LabOne Q's logical signals, and the ports that the calibration's wiring puts them on."""

import re
from itertools import chain
from typing import Any, NamedTuple

from nudd_hw.backends.controllers.layout import SweepLayout, lay_out
from nudd_hw.backends.controllers.wiring import AnalogLine, ControllerTraits, DigitalLine
from nudd_hw.errors import InputError, brief, listing, located
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.device.controller_settings import ZurichInstrument
from nudd_hw.units import format_quantity

# All three start waveforms, sections and readouts on multiples of this many samples.
_GRID = 16
# The limits of an SHFQC's readout channel: the samples of a pulse, the qubits, and the results of one experiment.
_LONGEST_READOUT = 4096
_MOST_QUBITS_READ = 16
_MOST_RESULTS = 2**19
# An SHF needs a centre frequency before LabOne Q compiles for it. It does not change the program.
_PLACEHOLDER_LO = 5e9
_SIGNAL_NAMES = {"xy": "drive", "z": "flux", "readout": "measure"}
# LabOne Q 26.7 picks such a marker's output by the order of the signals, or drops the marker.
_MARKER_BESIDE_A_LINE = "on an HDAWG, LabOne Q cannot play a marker at an output that also carries I, Q or Z."


class ZurichModel(NamedTuple):
    """`bandwidth` is the largest intermediate frequency. An HDAWG's outputs come in pairs, each with one sequencer."""

    sample_rate: float
    bandwidth: float
    has_paired_outputs: bool
    acquires: bool


class ZurichSequencer(NamedTuple):
    device: str
    is_hdawg: bool
    number: int


MODELS = {
    "HDAWG": ZurichModel(2.4e9, 750e6, has_paired_outputs=True, acquires=False),
    "SHFSG": ZurichModel(2e9, 500e6, has_paired_outputs=False, acquires=False),
    "SHFQC": ZurichModel(2e9, 500e6, has_paired_outputs=False, acquires=True),
}


def instrument_of(schedule: Schedule) -> ZurichInstrument:
    if schedule.profile.zurich is None:
        raise InputError(
            f"{schedule.profile.place}: a backend of kind {schedule.profile.kind!r} is no Zurich instrument. Compile "
            'for "zurich-hdawg", "zurich-shfsg" or "zurich-shfqc".'
        )
    return schedule.profile.zurich


def zurich_layout(schedules: list[Schedule], shots: int | None) -> SweepLayout:
    """All the checks that need no LabOne Q."""
    instrument = instrument_of(schedules[0])
    model = MODELS[instrument.model]
    traits = ControllerTraits(
        instrument.model,
        model.sample_rate,
        instrument.channels,
        digital_channels=range(1, instrument.channels + 1),
        highest_frequency=model.bandwidth,
        grid=_GRID,
        # Waveforms and waits last at least 32 samples, so the last waveform of a point needs room.
        margin=4 * _GRID,
        has_mixers=not model.has_paired_outputs,
        acquires=model.acquires,
    )
    layout = lay_out(schedules, shots, traits)
    with located(layout.calibration.place):
        _check_settings(layout)
        _check_lines(layout)
        _check_readouts(layout)
    return layout


def _check_settings(layout: SweepLayout) -> None:
    calibration = layout.calibration
    if calibration.controller.wait_for_trigger:
        raise InputError(
            "controller.wait_for_trigger: a LabOne Q experiment cannot wait for a trigger input. Remove it, and start "
            'the other instruments from a marker of kind = "trigger".'
        )
    if calibration.awg.max_voltage or any(channel.max_voltage for channel in calibration.awg.channels.values()):
        raise InputError(
            "awg.max_voltage cannot be enforced, as LabOne Q's device set-up decides the output range. Remove it, "
            "and give the qubits a max_amplitude."
        )
    for name in (*layout.points[0].schedule.qubits, *calibration.markers):
        if not re.fullmatch(r"[A-Za-z0-9_]+", name):
            raise InputError(f"{brief(name)} cannot name a LabOne Q signal. Use only letters, digits and _.")


def _check_lines(layout: SweepLayout) -> None:
    for line in layout.analog:
        if line.axis == "xy" and not layout.traits.has_mixers and line.channels != _pair_of(line.channels[0]):
            raise InputError(
                f"qubits.{line.qubit}.channels = [{listing(line.channels)}]: an HDAWG plays I and Q on one of the "
                "pairs [1, 2], [3, 4], [5, 6] and [7, 8]. Give such a pair."
            )
    driven = set(chain.from_iterable(line.channels for line in layout.analog))
    for gate in layout.digital:
        if gate.channel in driven and not layout.traits.has_mixers:
            raise InputError(f"{gate.name}: {_MARKER_BESIDE_A_LINE} Set its channel to that of a free output.")
        if gate.invert:
            raise InputError(
                f"{gate.name}: a marker of the {layout.traits.name} is low between experiments, so an inverted one "
                "would then be active. Remove invert, and invert the signal outside the instrument."
            )


def _check_readouts(layout: SweepLayout) -> None:
    for name, pulse in layout.readout_pulses.items():
        if pulse.length > _LONGEST_READOUT:
            longest = format_quantity(_LONGEST_READOUT / layout.traits.sample_rate, "s")
            raise InputError(f"qubits.{name}.readout.duration is above the {longest} that an SHFQC reads. Shorten it.")
    if len(layout.readout_pulses) > _MOST_QUBITS_READ:
        raise InputError(f"an SHFQC reads at most {_MOST_QUBITS_READ} qubits. Use fewer.")
    if layout.readout_pulses and layout.shots * len(layout.points) > _MOST_RESULTS:
        raise InputError(
            f"points times shots are above the {_MOST_RESULTS:,} results that an SHFQC keeps. Use at most "
            f"{_MOST_RESULTS // len(layout.points):,} shots, or split the sweep."
        )


def _pair_of(channel: int) -> tuple[int, int]:
    first = channel - (channel - 1) % 2
    return first, first + 1


def signal_path(line: AnalogLine | DigitalLine) -> str:
    """The line's logical signal, like "q0/drive" or "markers/laser"."""
    return line.name if isinstance(line, DigitalLine) else f"{line.qubit}/{_SIGNAL_NAMES[line.axis]}"


def acquire_path(qubit: str) -> str:
    return f"{qubit}/acquire"


def _ports(layout: SweepLayout) -> dict[str, list[str]]:
    """Each logical signal's ports. LabOne Q counts them from 0, and the front panel from 1."""

    def outputs(channels: tuple[int, ...]) -> list[str]:
        pattern = "SGCHANNELS/{}/OUTPUT" if layout.traits.has_mixers else "SIGOUTS/{}"
        return [pattern.format(channel - 1) for channel in channels]

    ports = {}
    for line in layout.analog:
        ports[signal_path(line)] = ["QACHANNELS/0/OUTPUT"] if line.axis == "readout" else outputs(line.channels)
        if line.axis == "readout":
            ports[acquire_path(line.qubit)] = ["QACHANNELS/0/INPUT"]
    return ports | {signal_path(gate): outputs((gate.channel,)) for gate in layout.digital}


def offline_setup(layout: SweepLayout) -> Any:
    """A DeviceSetup with the calibration's wiring, for compiling. Its address is a placeholder."""
    from laboneq import simple as laboneq

    instrument = instrument_of(layout.points[0].schedule)
    setup = laboneq.DeviceSetup("nudd")
    setup.add_dataserver(host="localhost", port=8004)
    make_instrument = getattr(laboneq, instrument.model)
    setup.add_instruments(make_instrument(uid="instrument", address="dev0000", device_options=instrument.options))
    ports = _ports(layout)
    setup.add_connections("instrument", *(laboneq.create_connection(ports[path], to_signal=path) for path in ports))
    if layout.traits.has_mixers:
        baseband = [ports[signal_path(line)] for line in layout.analog if line.axis == "z"]
        centred = {"local_oscillator": laboneq.Oscillator("centre", _PLACEHOLDER_LO)}
        direct = {"local_oscillator": laboneq.Oscillator("direct", 0.0), "port_mode": laboneq.PortMode.LF}
        settings = {
            path: laboneq.SignalCalibration(**(direct if ports[path] in baseband else centred)) for path in ports
        }
        setup.set_calibration(laboneq.Calibration(settings))
    return setup


def logical_signals(layout: SweepLayout, setup: Any) -> dict[str, Any]:
    """The set-up's logical signal for each of our paths. Its name may end in "_line", as in older set-ups."""
    kinds = {type(instrument).__name__ for instrument in setup.instruments}
    # Beside any SHF, LabOne Q runs an HDAWG at the SHF's rate.
    rate = MODELS["SHFSG" if any(kind.startswith("SHF") for kind in kinds) else "HDAWG"].sample_rate
    if layout.traits.name not in kinds or rate != layout.traits.sample_rate:
        raise InputError(
            f"the schedules are for an {layout.traits.name} at {format_quantity(layout.traits.sample_rate, 'S/s')}, "
            f"but the device set-up has {listing(sorted(kinds)) or 'nothing'} and plays "
            f"{format_quantity(rate, 'S/s')}. Compile for its backend, or make a set-up of this instrument alone."
        )
    found: dict[str, Any] = {}
    for path, ports in _ports(layout).items():
        group_name, name = path.split("/")
        group = setup.logical_signal_groups.get(group_name)
        signals = group.logical_signals if group else {}
        found[path] = signals.get(name) or signals.get(f"{name}_line")
        if found[path] is None:
            raise InputError(
                f"the device set-up has no logical signal {path}. Add it, for example by "
                f"create_connection(to_signal={path!r}, ports={ports})."
            )
    outputs = [signal.physical_channel.uid for signal in found.values()]
    for gate in layout.digital:
        output = found[gate.name].physical_channel.uid
        if re.search(r"/sigouts_\d_\d", output) or ("/sigouts_" in output and outputs.count(output) > 1):
            raise InputError(f"the device set-up's {gate.name}: {_MARKER_BESIDE_A_LINE} Connect it to one free output.")
    return found


def sequencer_of(signal: Any) -> ZurichSequencer | None:
    """The sequencer of a logical signal. None for a readout channel, which has no marker."""
    match = re.match(r"(.*)/(sigouts|sgchannels)_(\d+)", signal.physical_channel.uid)
    if match is None:
        return None
    is_hdawg = match[2] == "sigouts"
    return ZurichSequencer(match[1], is_hdawg, int(match[3]) // 2 if is_hdawg else int(match[3]))
