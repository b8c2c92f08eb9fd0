"""A connection to one AWG: the stages of an upload, and outputs that end up off when anything goes wrong."""

import contextlib
import os
import re
import time
import warnings
from collections.abc import Iterable, Iterator
from types import TracebackType
from typing import Self

import pyvisa
from pyvisa.resources import MessageBasedResource

from nudd_hw.backends.awg.drivers import checks
from nudd_hw.backends.awg.drivers.base import DEFAULT_NAME, Driver, Identity, driver_of
from nudd_hw.backends.awg.link import InstrumentError, Link, NoReplyError, check_resource_name
from nudd_hw.backends.awg.messages import as_text
from nudd_hw.backends.awg.packing import as_playlist
from nudd_hw.backends.awg.playlist import Playlist
from nudd_hw.errors import InputError, NuddError, brief
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.device.awg_limits import AwgLimits
from nudd_hw.spec.device.profile import Profile, limits_of, load_profile

DEFAULT_TIMEOUT = 30.0
# Seconds for each exchange while turning the outputs off after a failure: the user is waiting to hear.
_RESCUE_TIMEOUT = 5.0
_UNKNOWN = "The state of the instrument is unknown, and its outputs may be on: check its front panel."


class Awg:
    """An AWG at a VISA address, or on a pyvisa resource that is already open and stays open.

    Nothing is sent before `upload` or `stop`. Leaving the `with` block turns the outputs off.

    Args:
        resource: A VISA address like "TCPIP0::HOST::inst0::INSTR", or an open pyvisa resource.
        backend: The instrument's profile, by name or path. Needed only to `stop` without an upload.
        timeout: The longest wait for one exchange, in seconds.
        leave_armed: Leave the outputs on at the end of the `with` block, if no error occurred.
        visa_library: "@py", or the path of a vendor's VISA library. By default pyvisa chooses.

    Example:
        >>> from nudd_hw import Awg, Spec, StandIn, compile_spec
        >>> sequence = {"moos": ["X"], "orders": [2], "duration": "4 us"}
        >>> schedules = compile_spec(Spec(calibration="transmon", backend="tektronix-awg5208", sequence=sequence))
        >>> with StandIn("tektronix-awg5208") as stand_in, Awg(stand_in.resource) as awg:
        ...     playlist = awg.upload(schedules)
        ...     awg.arm()
        ...     stand_in.outputs_on
        [1, 2]
        >>> stand_in.outputs_on
        []
    """

    @checked
    def __init__(
        self,
        resource: str | pyvisa.rname.ResourceName | MessageBasedResource,
        backend: PathLike | Profile | None = None,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        leave_armed: bool = False,
        visa_library: PathLike | pyvisa.highlevel.VisaLibraryBase = "",
    ) -> None:
        if not 0.001 <= timeout <= 3600:
            raise InputError(f"timeout = {brief(timeout)} is no usable time. Give seconds, from 0.001 to 3600.")
        if not isinstance(resource, MessageBasedResource):
            check_resource_name(resource := str(resource))
        library = os.fspath(visa_library) if isinstance(visa_library, os.PathLike) else visa_library
        try:
            self._link = Link(resource, float(timeout), library)
        except pyvisa.InvalidSession:
            raise InputError("this pyvisa resource is closed. Open it, or give its address.") from None
        self._limits: AwgLimits | None = None if backend is None else limits_of(load_profile(backend))
        self._leave_armed, self._connected, self._closed = leave_armed, False, False
        self._identity: Identity | None = None
        self._loaded: Driver | None = None
        self._triggers: int | None = None  # since arming

    @property
    def identity(self) -> str | None:
        """The reply to *IDN?, once the instrument has been asked."""
        return as_text(self._identity.text) if self._identity else None

    @property
    def armed(self) -> bool:
        return self._triggers is not None

    @checked
    def upload(
        self,
        schedules: Playlist | Schedule | Iterable[Schedule],
        *,
        name: str = DEFAULT_NAME,
        overwrite: bool = False,
        progress: Progress = silent,
    ) -> Playlist:
        """Stop, load and verify. The outputs stay off.

        Args:
            schedules: One schedule, several, or the playlist that `pack` made of them.
            name: The upload's name on the instrument. An earlier upload of this name is replaced.
            overwrite: Allow erasing other waveforms, on instruments that can only be cleared whole.
            progress: Called with the groups of waveforms that are sent, and their number in all.

        Returns:
            The playlist that the instrument now holds.
        """
        playlist = as_playlist(schedules)
        self._limits = playlist.routing.limits
        driver, link = driver_of(self._limits)(playlist, name), self._link
        self._loaded = None
        identity = self._identify()
        with self._stage("identify"):
            driver.inspect(link, identity)
        self.stop()
        with self._stage("clear"):
            driver.clear(link, overwrite)
        with self._stage("configure"):
            checks.apply(link, driver.settings())
        with self._stage("waveforms"):
            driver.check_room(link)
            for done, messages in enumerate(driver.waveforms(), 1):
                link.write(*messages)
                link.settle()
                progress(done, driver.group_count)
        with self._stage("sequence"):
            for message in driver.sequence():
                link.write(message)
                link.settle()
            checks.apply(link, driver.selection())
        with self._stage("verify"):
            driver.verify(link)
            halt = driver.halt(driver.channels_of(identity))
            checks.confirm(link, checks.checks_of([*driver.settings(), *driver.selection(), *halt]))
        self._loaded = driver
        return playlist

    def arm(self) -> None:
        """Turn the outputs on. The next trigger plays the first program."""
        driver = self._loaded
        if driver is None:
            raise InputError("nothing is uploaded and verified on this connection. Call upload() first.")
        if self.armed:
            self.stop()
        with self._stage("arm"):
            # Someone may have been at the front panel since the upload.
            checks.confirm(self._link, checks.checks_of([*driver.settings(), *driver.selection()]))
            checks.apply(self._link, driver.arming())
            checks.confirm(self._link, checks.checks_of(driver.arming()))
            if state := driver.armed():
                checks.wait_for(self._link, state)
            self._triggers = 0

    @checked
    def trigger(self, *, wait: bool = True) -> None:
        """Play the next program, and `wait` until it is over: a trigger during a program would be lost."""
        if self._loaded is None or self._triggers is None:
            raise InputError("the instrument is not armed. Call arm() first.")
        if self._loaded.trigger_warning and self._triggers == 0:
            warnings.warn(self._loaded.trigger_warning, stacklevel=3)
        programs = self._loaded.playlist.programs
        with self._stage("trigger"):
            checks.apply(self._link, map(checks.ScpiSetting, self._loaded.trigger(self._triggers)))
            if wait:
                time.sleep(programs[self._triggers % len(programs)].length / self._loaded.playlist.sample_rate)
            self._triggers += 1

    def stop(self) -> None:
        """Turn all outputs off and stop. What was uploaded stays."""
        if self._identity is None or self._link.broken:
            self._identify()
        with self._stage("stop"):
            self._halt()

    def close(self) -> None:
        """As leaving the `with` block does."""
        try:
            if self.armed and not self._leave_armed:
                self.stop()
        finally:
            self._closed, self._triggers = True, None
            self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is not None and self.armed:
            error.add_note(f"{self._link.name}: {self._rescue()}")
        self.close()

    def _family(self) -> tuple[type[Driver], AwgLimits]:
        if self._limits is None:
            raise InputError('give the backend, like Awg(resource, "keysight-33622a"), to stop without an upload.')
        return driver_of(self._limits), self._limits

    def _identify(self) -> Identity:
        limits = self._family()[1]
        with self._stage("connect", settle=False):
            if not self._connected:
                self._link.open()
            elif self._link.broken:
                self._link.reopen()
            self._connected = True
        with self._stage("identify"):
            identity = self._ask_identity()
            if not self._understood(identity) or not identity.model.startswith(limits.model.upper()):
                raise InstrumentError(
                    f"it is {brief(identity.text, 100)}, not the {limits.model} of this backend. "
                    "Check the address, or choose the backend that fits."
                )
            self._link.write("*CLS")
            options = checks.names_in(self._link.query("*OPT?").upper())
            self._identity = identity._replace(options=tuple(options))
            return self._identity

    def _ask_identity(self) -> Identity:
        self._identity = None
        text = self._link.query("*IDN?")
        fields = text.upper().split(",")
        self._identity = Identity(text, model=fields[1].strip() if len(fields) > 1 else "")
        return self._identity

    def _understood(self, identity: Identity) -> bool:
        return bool(re.match(self._family()[0].identity_pattern, identity.text.upper()))

    def _halt(self) -> None:
        assert self._identity is not None
        family, link = self._family()[0], self._link
        self._triggers = None
        settings = family.halt(family.channels_of(self._identity))
        # All commands go out before any reply is awaited, as a silent instrument may still obey.
        for setting in settings:
            link.write(setting.command)
        link.skip_to("*IDN?", self._identity.text)
        checks.confirm(link, checks.checks_of(settings))
        if state := family.stopped():
            checks.wait_for(link, state)

    def _rescue(self) -> str:
        """Turn the outputs off by any link that can be had, and say what is known of the instrument."""
        link, timeout = self._link, self._link.timeout
        self._loaded = self._triggers = None
        if not self._connected:
            return "Nothing was sent, so its state is unknown and unchanged."
        link.set_timeout(min(timeout, _RESCUE_TIMEOUT))
        try:
            # A link that looks sound gets a second chance as a new one.
            for _ in range(1 if link.broken else 2):
                with contextlib.suppress(InstrumentError):
                    if link.broken:
                        link.reopen()
                    if not self._understood(self._identity or self._ask_identity()):
                        self._identity = None
                        return "It was sent only *IDN?, so its state is unknown and unchanged."
                    self._halt()
                    return "Its outputs are off. Upload again before arming."
        except KeyboardInterrupt:
            pass
        finally:
            link.set_timeout(timeout)
        return _UNKNOWN

    @contextlib.contextmanager
    def _explaining_silence(self) -> Iterator[None]:
        try:
            yield
        except NoReplyError as error:
            # A stranger is sent nothing but *IDN?.
            known = self._identity is not None and self._understood(self._identity)
            raise (self._link.explained(error) if known else error) from None

    @contextlib.contextmanager
    def _stage(self, stage: str, *, settle: bool = True) -> Iterator[None]:
        if self._closed:
            raise InputError("this connection is closed. Make a new Awg.")
        try:
            with self._explaining_silence():
                yield
                if settle:
                    self._link.settle()
        except InstrumentError as error:
            raise NuddError(f"{self._link.name}: stage '{stage}' failed: {error} {self._rescue()}") from None
        except BaseException as error:
            error.add_note(f"{self._link.name}: interrupted in stage '{stage}'. {self._rescue()}")
            raise
