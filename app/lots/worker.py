"""A process that fits devices for a lot: pickled tasks in, pickled answers out."""

import os
import pickle
import sys
from contextlib import suppress


def serve() -> None:
    """Answer until the parent closes the pipe, or dies."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not garble an answer
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            work, item = pickle.load(sys.stdin.buffer)
            pickle.dump(work(item), answers)
            answers.flush()


if __name__ == "__main__":
    serve()
