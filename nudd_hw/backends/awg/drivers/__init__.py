"""One driver for each family of instruments, by the name that profiles give it."""

from nudd_hw.backends.awg.drivers.base import Driver
from nudd_hw.backends.awg.drivers.m8190a import M8190A
from nudd_hw.backends.awg.drivers.tektronix import Tektronix
from nudd_hw.backends.awg.drivers.trueform import Trueform

DRIVERS: dict[str, type[Driver]] = {"tektronix": Tektronix, "trueform": Trueform, "m8190a": M8190A}
