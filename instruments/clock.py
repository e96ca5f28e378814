"""All waiting goes through a clock, so that a simulated bench can run fast."""

import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Bench seconds since some fixed moment."""

    def sleep(self, seconds: float) -> None: ...


class ScaledClock:
    """Real time multiplied by `speed`."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._start = time.perf_counter()

    def now(self) -> float:
        return (time.perf_counter() - self._start) * self.speed

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0) / self.speed)
