"""What to do about an error or a warning, as data that each front end puts in its own words."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

_FLAGS = {"settings": "set", "columns": "column", "units": "unit", "everywhere": "global"}
_COMMANDS = {"lot": "lot", "rtn": "rtn", "off": "off BENCH", "floor": "check BENCH {}",
             "resume": "measure {}"}  # fmt: skip
_IN_MAPPING = ("columns", "units", "ignore", "noise_at", "heading_bias", "sheet", "decimal",
               "encoding", "segment", "dc_sweep")  # fmt: skip


class Remedy(NamedTuple):
    """`action` is a sentence without its full stop. `option` is named as Python's argument is.

    `example` is a value, or for settings, columns and units a value for each name concerned.
    """

    action: str
    option: str
    example: Mapping[str, str | int] | str | int = ""

    @property
    def names(self) -> tuple[str, ...]:
        """The settings or quantities concerned, such as TOX."""
        return tuple(self.example) if isinstance(self.example, Mapping) else ()


CORRECT_PLACE = Remedy("If that is wrong, say where it was taken", "noise_at")
FIT_AS_LOT = Remedy("Fit several devices as a lot", "lot")
GIVE_TEMPERATURE = Remedy("Give it", "settings", {"temperature": "27C"})
RESUME = Remedy("Finish it", "resume")


def on_command_line(remedy: Remedy) -> str:
    action, option, example = remedy
    flag = "--" + _FLAGS.get(option, option.replace("_", "-"))
    if option in _COMMANDS:
        flag = f"flickerbench {_COMMANDS[option].format(flag)}"
    if isinstance(example, Mapping):
        typed = " ".join(f"{flag} {k}={v}".removesuffix("=") for k, v in example.items())
        return f"{action}{', as' * any(example.values())} with {typed}."
    return f"{action}, as with {flag} {example}." if example else f"{action} with {flag}."


def in_python(remedy: Remedy) -> str:
    action, option, example = remedy
    if option in _COMMANDS and option != "resume":
        return on_command_line(remedy)
    if option in ("flicker_only", "band"):
        return f"{action}: Choices({option}={example or True!r})."
    value: object = str(example).strip("'\"") or option in ("resume", "everywhere", "invert") or ...
    if isinstance(example, Mapping):
        value = {name: str(given) or "…" for name, given in example.items()}
    elif option == "ignore" and example:
        value = [value]
    argument = f"{option}={'…' if value is ... else repr(value)}"
    return f"{action}: {f'ImportMapping({argument})' if option in _IN_MAPPING else argument}."


class Advice(str):
    """A message that keeps its parts. As text, and so in JSON, it is for the command line."""

    statement: str
    remedies: tuple[Remedy, ...]


def advise(statement: str, *remedies: Remedy) -> str:
    if not remedies:
        return statement
    advice = Advice(" ".join([statement, *map(on_command_line, remedies)]))
    advice.statement, advice.remedies = statement, remedies
    return advice


class Advised:
    """The parts of an error's or a warning's message."""

    message: str

    @property
    def statement(self) -> str:
        """What is wrong, with no word of any front end."""
        return self.message.statement if isinstance(self.message, Advice) else self.message

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        return self.message.remedies if isinstance(self.message, Advice) else ()


def prefixed(words: str, message: str) -> str:
    """`words` before `message`, which keeps its parts. An f-string would lose them."""
    if not isinstance(message, Advice):
        return words + message
    return advise(words + message.statement, *message.remedies)


def worded(message: str, wording: Callable[[Remedy], str]) -> str:
    """`message` with its remedies, if it has any, in another front end's words."""
    if not isinstance(message, Advice):
        return message
    return " ".join([message.statement, *map(wording, message.remedies)])
