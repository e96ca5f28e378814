"""What goes wrong at the bench."""


class BenchError(Exception):
    """The bench failed. The message names the instrument and says what to do."""
