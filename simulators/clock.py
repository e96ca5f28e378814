"""The bench's time: stepped by whoever waits, or a multiple of real time."""

import time
from collections.abc import Callable

# A real wait shorter than this is at the mercy of the operating system's timer.
_SHORTEST_REAL_WAIT = 0.002


class Timebase:
    """With `speed` None, time stands still until somebody waits."""

    def __init__(self, speed: float | None) -> None:
        self.speed = speed
        self._start = time.perf_counter()
        self._slept = 0.0
        self._skipped = 0.0

    def now(self) -> float:
        return self.waited() + self._skipped

    def waited(self) -> float:
        """The time that the instruments' user has let pass."""
        if self.speed is None:
            return self._slept
        return (time.perf_counter() - self._start) * self.speed

    def step(self, seconds: float) -> None:
        self._slept += seconds

    def real_seconds(self, seconds: float) -> float:
        return 0.0 if self.speed is None else seconds / self.speed

    def skip_to(self, moment: float) -> bool:
        """Jump over an instrument's working time, unless it is long enough to wait out."""
        ahead = moment - self.now()
        if self.real_seconds(ahead) > _SHORTEST_REAL_WAIT:
            return False
        self._skipped += max(ahead, 0.0)
        return True


class BenchClock:
    """For a program in the bench's own process. The bench first hears all that was sent to it."""

    def __init__(self, timebase: Timebase, pass_time: Callable[[float], float]) -> None:
        self._timebase = timebase
        self._pass_time = pass_time

    def now(self) -> float:
        return self._pass_time(0.0)

    def sleep(self, seconds: float) -> None:
        seconds = max(seconds, 0.0)
        self._pass_time(seconds)
        if real := self._timebase.real_seconds(seconds):
            time.sleep(real)
