"""How another thread, or a signal handler, steers a running measurement."""

from collections import deque


class Control:
    """Every method returns at once. The measurement looks here during each of its waits.

    It holds only flags and a deque, and no lock, so that signal handlers may call it too.
    """

    def __init__(self) -> None:
        self.paused = False
        self.stopping = False
        self.urgent = False
        self.confirmed = False
        self.again: deque[int] = deque()

    def pause(self) -> None:
        """Hold, with the bias on. An average under way is started afresh on resuming."""
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def stop(self) -> None:
        """Ramp down and end. Finished spectra are kept, and the run can be resumed."""
        self.stopping = True

    def outputs_off(self) -> None:
        """As `stop`, but without the ramp."""
        self.urgent = True
        self.stopping = True

    def remeasure(self, index: int) -> None:
        """Measure this point of the plan again, after the present one.

        For a run that has ended, call this first and then measure with `resume=True`.
        """
        self.again.append(index)

    def confirm(self) -> None:
        """Answer the last `Prompt`."""
        self.confirmed = True
