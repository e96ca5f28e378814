"""Turning every source off, in a safe order, past whatever fails on the way."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from instruments.bench.config import FilterConfig
from instruments.bench.off_proof import NoWitness, Witness, obeys_off
from instruments.bench.off_report import OffReport
from instruments.bench.signals import interrupts_noted
from instruments.clock import Clock
from instruments.errors import InstrumentError, RetryableError, WrongInstrument
from instruments.interfaces import Preamplifier, Smu

_DISCHARGE_CURRENT = 10e-3
_DISCHARGED_VOLTS = 0.01
_MOST_DISCHARGE_READINGS = 25
_UNCHECKED = "Its output was not read."
_CHARGED = "The filter's capacitor was not seen to empty."
_DISOBEYS = (
    "The SR570's output does not follow its commands, so off is not confirmed. Look at its BIAS "
    "lamp, and check its power, its serial cable and the cable from its output."
)


def empty_filter(
    smu: Smu,
    rc: FilterConfig,
    clock: Clock,
    most_amps: float = _DISCHARGE_CURRENT,
    empty_volts: float = _DISCHARGED_VOLTS,
) -> bool:
    """Hold 0 V, and tell whether the capacitor was seen to empty. The SMU stays on."""
    smu.force_voltage(0.0, most_amps)
    for _ in range(_MOST_DISCHARGE_READINGS):
        if abs(smu.read_current().value) * rc.series_resistance < empty_volts:
            return True
        clock.sleep(rc.series_resistance * rc.capacitance)
    return False


class Shutdown:
    """One attempt. The order depends on no sign, so it suits both polarities:

    1. The SR570 goes to 1 mA/V, where the current that is about to change cannot overload it.
    2. The SMU goes to 0 V and empties the filter, whose capacitor would keep the device on.
    3. The offset goes off, and the collector or drain voltage steps down to zero.
    4. The SMU's switch opens.

    The SMU confirms that itself, and an operator a hand-set SR570. One on a cable needs `confirm`.
    """

    def __init__(self, smu: Smu, amplifier: Preamplifier, rc: FilterConfig, clock: Clock) -> None:
        self._smu = smu
        self._amplifier = amplifier
        self._filter = rc
        self._clock = clock
        self._reached: set[str] = set()
        self.failures: dict[str, BaseException] = {}
        self.interrupted = False
        self._disobeyed = False
        self._unconfirmed = {"smu": _CHARGED}
        if not amplifier.by_hand:
            self._unconfirmed["amplifier"] = _UNCHECKED

    @property
    def report(self) -> OffReport:
        return OffReport(
            {role: str(error) or "Interrupted." for role, error in self.failures.items()},
            {role: why for role, why in self._unconfirmed.items() if role not in self.failures},
        )

    def run(self, note: Callable[[str], None]) -> None:
        with interrupts_noted(self._note_interrupt):
            note("turning every source off")
            self._step("amplifier", self._amplifier.desensitise)
            self._step("smu", self._discharge)
            self._step("amplifier", self._amplifier.off)
            self._step("smu", self._open_switch)
        if self._amplifier.by_hand:
            self._step("amplifier", self._amplifier.settle)
        with interrupts_noted(self._note_interrupt):
            note("every source was told to turn off" if self.report.safe else self.report.message)

    def confirm(self, witnesses: Sequence[Witness], note: Callable[[str], None]) -> None:
        """After `run`, so that a witness that hangs cannot delay the turning off."""

        def prove() -> None:
            try:
                if obeys_off(self._amplifier, witnesses):
                    del self._unconfirmed["amplifier"]
                else:
                    self._disobeyed = True
            except NoWitness as reason:
                self._unconfirmed["amplifier"] = str(reason)

        with interrupts_noted(self._note_interrupt):
            if "amplifier" in self.report.unconfirmed:
                self._step("amplifier", prove)
            if self._disobeyed:
                self.failures["amplifier"] = InstrumentError(_DISOBEYS)
            note(self.report.message)

    def _note_interrupt(self) -> None:
        self.interrupted = True

    def _step(self, role: str, action: Callable[[], None]) -> None:
        """Try twice, the second time on a new connection; then send the commands regardless."""
        if isinstance(self.failures.get(role), WrongInstrument):
            return
        source = self._smu if role == "smu" else self._amplifier
        by_hand = role == "amplifier" and self._amplifier.by_hand
        for _ in range(1 if role in self.failures or by_hand else 2):
            try:
                if role not in self._reached:
                    source.identify()
                    self._reached.add(role)
                action()
            except WrongInstrument as error:
                self.failures[role] = error
                return
            # Whatever a clock, a prompt or a signal handler raises, the other source goes off.
            except (Exception, KeyboardInterrupt) as error:
                self.failures[role] = error
                self.interrupted |= isinstance(error, KeyboardInterrupt)
                self._reached.discard(role)
                source.disconnect()
            else:
                self.failures.pop(role, None)
                return
        with suppress(Exception, KeyboardInterrupt):
            source.off_unconfirmed()

    def _discharge(self) -> None:
        try:
            self._empty_filter()
        except RetryableError:
            self._smu.initialised = False
            raise

    def _empty_filter(self) -> None:
        if self._smu.initialised:
            self._smu.flush()
        else:
            self._smu.initialise()
        if empty_filter(self._smu, self._filter, self._clock):
            self._unconfirmed.pop("smu", None)

    def _open_switch(self) -> None:
        if "smu" in self.failures or not self._smu.initialised:
            self._smu.initialise()
        if "smu" in self._unconfirmed:
            # An open switch would leave the capacitor's charge on the gate.
            with suppress(InstrumentError):  # a channel that is refused must not keep others on
                self._discharge()
        self._smu.off()
