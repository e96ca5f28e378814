"""The models and parameters that a file defines, and the sections that they stand in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from extraction.cards.expressions import evaluate
from extraction.cards.scanner import Assignment, Statement, assignments, statements
from extraction.errors import InputError

_MODEL = re.compile(r"\s*\.?model\s+(\S+)\s+([A-Za-z][\w:]*)(\s*[({])?", re.IGNORECASE)
_BIN = re.compile(r"\s*(\d+)\s*:")
_KEYWORD = re.compile(r"\s*(?:inline\s+)?(\S+)", re.IGNORECASE)
_FIRST_PAIR = re.compile(r"[A-Za-z_]\w*\s*=")


@dataclass(frozen=True, eq=False)
class Definition:
    """One model statement, or one bin of it. Its parameters start at `start` in `statement`."""

    name: str
    kind: str  # "nmos", "npn", or a Spectre master such as "bsim4"
    statement: Statement
    start: int
    section: str
    subcircuit: str

    @property
    def family(self) -> str:
        """The name that the bins share."""
        return re.sub(r"\.\d+$", "", self.name)

    @cached_property
    def parameters(self) -> tuple[Assignment, ...]:
        return assignments(self.statement, self.start)

    @cached_property
    def written(self) -> dict[str, str]:
        """Each parameter's text under its lower-case name. The last of two counts."""
        return {parameter.name.lower(): parameter.value for parameter in self.parameters}


@dataclass(eq=False)
class Library:
    definitions: list[Definition] = field(default_factory=list)
    # name → (section, subcircuit) → (text, is it Spectre's?)
    variables: dict[str, dict[tuple[str, str], tuple[str, bool]]] = field(default_factory=dict)
    calls: dict[str, list[str]] = field(default_factory=dict)  # the sections that each one pulls in

    def reach(self, section: str) -> list[str]:
        """A section and all that it pulls in."""
        found = [section]
        for name in found:
            found += [called for called in self.calls.get(name, ()) if called not in found]
        return found


def read_library(text: str) -> Library:
    library = Library()
    section = subcircuit = ""
    binned: Definition | None = None
    for statement in statements(text):
        first = _KEYWORD.match(statement.text)
        if not first or not (statement.spectre or first[1].startswith(".")):
            continue
        keyword = first[1].lower().removeprefix(".")
        words = [word.strip("'\"") for word in statement.text[first.end() :].lower().split()]
        if binned and (label := _BIN.match(statement.text)):
            body = replace(statement, text=re.sub(r"}\s*$", "", statement.text))
            name = f"{binned.name}.{label[1]}"
            library.definitions.append(replace(binned, name=name, statement=body, start=label.end()))
        elif model := _MODEL.match(statement.text):
            name, kind = model[1].lower(), model[2].lower()
            found = Definition(name, kind, statement, model.end(), section, subcircuit)
            binned = found if "{" in (model[3] or "") else None
            if not binned:
                library.definitions.append(found)
        elif keyword in ("lib", "section") and len(words) == 1:
            section = words[0]
        elif keyword == "lib" and words:
            library.calls.setdefault(section, []).append(words[-1])
        elif keyword in ("endl", "endsection"):
            section = ""
        elif keyword == "ends":
            subcircuit = ""
        elif keyword in ("subckt", "param", "parameters") and words:
            subcircuit = words[0].partition("(")[0] if keyword == "subckt" else subcircuit
            _add_variables(library, statement, (section, subcircuit))
    return library


def _add_variables(library: Library, statement: Statement, place: tuple[str, str]) -> None:
    first = _FIRST_PAIR.search(statement.text)
    try:
        pairs = assignments(statement, first.start()) if first else ()
    except InputError:
        return  # such as a function's definition; only a model that needs it is refused
    for pair in pairs:
        library.variables.setdefault(pair.name.lower(), {})[place] = pair.value, statement.spectre


class Scope:
    """The parameters as one model sees them, in the corner that the user chose, if any."""

    def __init__(
        self, library: Library, definition: Definition, corner: str, size: Mapping[str, float]
    ) -> None:
        self._library = library
        self._definition = definition
        self._corner = corner
        # A subcircuit's own l and w are only defaults for the instance's.
        self._known = dict(size) if definition.subcircuit else {}
        self._open: set[str] = set()

    def value(self, parameter: str) -> float:
        text = self._definition.written[parameter]
        return evaluate(text, self._lookup, self._definition.statement.spectre)

    def _lookup(self, name: str) -> float:
        if name not in self._known:
            if name in self._open:
                raise InputError(f"{name} is defined in terms of itself")
            self._open.add(name)
            try:
                text, spectre = self._definition_of(name)
                self._known[name] = evaluate(text, self._lookup, spectre)
            finally:
                self._open.remove(name)
        return self._known[name]

    def _definition_of(self, name: str) -> tuple[str, bool]:
        places = self._library.variables.get(name, {})
        own = self._definition
        sections = [*self._library.reach(self._corner or own.section), ""]
        for subcircuit in (own.subcircuit, ""):
            for section in sections:
                if (section, subcircuit) in places:
                    return places[section, subcircuit]
        elsewhere = {section: text for (section, inner), text in places.items() if not inner}
        if not elsewhere or self._corner:
            raise InputError(f"{name} is not defined in this file, and no other file is read")
        if len(set(elsewhere.values())) > 1:
            raise InputError(
                f"{name} differs between the sections {', '.join(elsewhere)}; name one, "
                f"as in --base-model {next(iter(elsewhere))}/{own.family}"
            )
        return next(iter(elsewhere.values()))
