"""Running a sweep in the user's LabOne Q Session, and fetching what it acquired."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from nudd_hw.backends.controllers.layout import SweepLayout
from nudd_hw.backends.controllers.running import Acquired, require_methods, stopped_on_failure
from nudd_hw.backends.controllers.wiring import readout_chain
from nudd_hw.backends.controllers.zurich.experiment import compile_sweep
from nudd_hw.backends.controllers.zurich.signals import ZurichSequencer, logical_signals, sequencer_of
from nudd_hw.errors import InputError, listing


def run_in_session(layout: SweepLayout, session: Any) -> Acquired | None:
    require_methods(session, ("device_setup", "connection_state", "run"), "a laboneq Session")
    if not session.connection_state.connected:
        raise InputError("the LabOne Q session is not connected. Call its connect() first.")
    setup, emulated = session.device_setup, session.connection_state.emulated
    compiled = compile_sweep(layout, setup)
    signals = list(logical_signals(layout, setup).values())
    stops: list[Callable[[], object]] = [partial(session.disable_outputs, signals=signals)]
    if not emulated:
        # A sequencer that runs on would still drive its markers. An emulated session gives no access to sequencers.
        stops += [partial(_stop_sequencer, session, core) for core in dict.fromkeys(map(sequencer_of, signals)) if core]
    with stopped_on_failure(layout.traits.name, stops):
        results = session.run(compiled)
        faults = tuple(str(error[-1]) for error in results.execution_errors or ())
        if faults and not layout.readout_pulses:
            raise RuntimeError(listing(faults, 3))
        for stop in stops if faults else ():
            stop()
    if not layout.readout_pulses:
        return None
    raw, excited = {}, {}
    for name in layout.readout_pulses:
        chain = readout_chain(layout.calibration, name)
        raw[name] = np.asarray(results.get_data(name), dtype=complex).reshape(layout.shots, len(layout.points))
        turned = (raw[name] * np.exp(1j * chain.rotation)).real
        excited[name] = np.where(np.isnan(turned), np.nan, turned > (chain.threshold or 0.0))
    return Acquired(raw, excited, "LabOne Q's emulation mode" if emulated else "", faults)


def _stop_sequencer(session: Any, sequencer: ZurichSequencer) -> None:
    device = session.devices[sequencer.device]
    core = device.awgs[sequencer.number] if sequencer.is_hdawg else device.sgchannels[sequencer.number].awg
    core.enable(0)
