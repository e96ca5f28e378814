"""The `flickerbench` command: dispatch, and the mapping from failures to exit statuses."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from importlib.metadata import version

from app.cli.loading import lasting_imports
from app.cli.options import BAD_INPUT, BENCH_FAILED, INTERRUPTED
from app.cli.pipes import lasting_streams
from app.cli.streams import spell_out_symbols
from extraction.core.errors import InputError
from extraction.core.guard import protecting_inputs
from instruments.bench.signals import stop_signals_interrupt
from instruments.errors import BenchError

_GROUPS = {
    "the three jobs": {
        "measure": "measure a device or a wafer on the bench, and fit it",
        "replay": "play a recorded run again, and fit it",
        "fit": "fit KF, AF and EF to files of spectra, or to a run",
    },
    "getting started": {
        "open": "open the window (also what flickerbench alone does)",
        "demo": "measure a simulated transistor, and compare with its true values",
        "simulate": "serve a simulated bench until stopped",
    },
    "at the bench": {
        "init": "write a commented plan and bench file to start from",
        "check": "test a bench's links and wiring",
        "preview": "sweep the DC, and show where a plan's biases lie",
        "off": "turn every source off",
    },
    "studying noise": {
        "compare": "overlay devices, runs or temperatures, in any view of the noise",
        "lot": "fit many devices, and give their statistics",
        "rtn": "find the traps in time records of telegraph noise",
        "model": "evaluate a physical MOSFET noise model",
    },
    "making the model": {
        "library": "list a model library's devices, corners and instance parameters",
        "verify": "simulate the fitted card, and compare it with the measurement",
        "report": "write an HTML report of a device or a lot",
        "export": "write a run or data files as one file",
    },
}
_COMMANDS = [name for group in _GROUPS.values() for name in group]


def _usage(command: argparse.ArgumentParser) -> str:
    """Only what must be given, where argparse would list up to forty options."""
    needed = [one for one in command._actions if one.required or not one.option_strings]
    shapes = {"+": "{}...", "*": "[{}...]", "?": "[{}]"}
    words = (
        " ".join([*one.option_strings, shapes.get(str(one.nargs), "{}").format(one.metavar)])
        for one in needed
    )
    return " ".join([command.prog, *words, "[options]"])


def build_parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command that `words` name is loaded, so that `off` waits for no other's imports."""
    listing = "\n\n".join(
        "\n".join([f"{title}:", *(f"  {name:10}{summary}" for name, summary in group.items())])
        for title, group in _GROUPS.items()
    )
    parser = argparse.ArgumentParser(
        prog="flickerbench",
        usage="flickerbench [COMMAND] [options]",
        description=f"Measure 1/f noise, and extract SPICE's KF, AF and EF.\n\n{listing}",
        epilog="Each command has its own --help. Numbers take SPICE suffixes: 330k, 7.5n, 1meg.\n"
        "Exit status: 0 done, 1 the bench failed, 2 bad input or no 1/f noise,\n"
        "130 interrupted.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=version("flickerbench"))
    commands = parser.add_subparsers(prog=parser.prog, metavar="COMMAND", help=argparse.SUPPRESS)
    chosen = next((word for word in words if word in _COMMANDS), None)
    for name in _COMMANDS:
        command = commands.add_parser(name, conflict_handler="resolve")
        if name == chosen:
            with stop_signals_interrupt(), lasting_imports():
                module = importlib.import_module(f"app.cli.commands.{name}")
            command.description = module.__doc__
            command.set_defaults(run=module.run)
            module.add_arguments(command)
            command.usage = command.usage or _usage(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    spell_out_symbols()
    words = list(sys.argv[1:] if argv is None else argv) or ["open"]
    with lasting_streams(), protecting_inputs(_tell):
        try:
            arguments = build_parser(words).parse_args(words)
            return int(arguments.run(arguments) or 0)
        except (InputError, BenchError) as error:
            _tell(str(error))
            return BAD_INPUT if isinstance(error, InputError) else BENCH_FAILED
        except BrokenPipeError:
            return INTERRUPTED
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            _tell(f"{where}{error.strerror or error}")
            return BAD_INPUT
        except KeyboardInterrupt as interrupt:
            _tell(str(interrupt) or "Interrupted.")
            return INTERRUPTED


def _tell(message: str) -> None:
    print(f"flickerbench: {message}", file=sys.stderr)
