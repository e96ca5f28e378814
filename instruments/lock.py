"""One program per instrument. The system drops the lock of a program that is killed."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout
from platformdirs import user_state_path

from instruments.bench import Bench
from instruments.errors import BenchBusy

_LOOK_INTERVAL = 0.05


class BenchLock:
    """Keyed by address, so that two bench files that name one instrument exclude each other."""

    def __init__(self, bench: Bench) -> None:
        self._folder = user_state_path("flickerbench", appauthor=False) / "locks"
        names = {"adapter": bench.adapter, **bench.addresses()}
        self._paths = {
            self._folder / hashlib.sha256(key.encode()).hexdigest()[:24]: names[role]
            for role, key in sorted(bench.address_keys().items(), key=lambda item: item[1])
        }
        self._held: list[BaseFileLock] = []
        self._next_look = 0.0

    @property
    def held(self) -> bool:
        return bool(self._held)

    def acquire(self, patience: float = 0.0) -> None:
        """Take every instrument or none, waiting up to `patience` real seconds."""
        self._folder.mkdir(parents=True, exist_ok=True)
        deadline = time.monotonic() + patience
        for path, address in self._paths.items():
            lock = FileLock(path.with_suffix(".lock"), thread_local=False)
            try:
                lock.acquire(timeout=max(deadline - time.monotonic(), 0))
            except Timeout:
                self.release()
                raise BenchBusy(
                    f"The bench is in use: another program, or another job of this one, holds "
                    f"{address}. Let it finish, or stop it with `flickerbench off`."
                ) from None
            self._held.append(lock)
        for request in self._requests():
            request.unlink(missing_ok=True)

    def release(self) -> None:
        while self._held:
            self._held.pop().release()

    def request_off(self) -> None:
        """Ask whichever program holds these instruments to stop, lest it bias them again."""
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for request in self._requests():
                request.touch()

    def off_requested(self) -> bool:
        if not self._held or time.monotonic() < self._next_look:
            return False
        if any(request.exists() for request in self._requests()):
            return True
        self._next_look = time.monotonic() + _LOOK_INTERVAL
        return False

    def _requests(self) -> list[Path]:
        return [path.with_suffix(".off") for path in self._paths]
