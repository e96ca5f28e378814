"""What the reader of a known format hands to the importer: numbers whose meaning is stated.

Nothing here is free text. A reader passes on only what its format defines, so an instrument's
range or compliance cannot become a bias. The user's options are applied afterwards, and win.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from extraction.core.errors import Notice
from extraction.core.frozen import Floats
from extraction.core.sweep import Window


class Content(Enum):
    SPECTRA = auto()  # a frequency channel, and noise channels
    CURVES = auto()  # DC voltages and currents, which complete the spectra's biases
    RECORDS = auto()  # noise channels of samples, with a time channel or a sample_rate


@dataclass(frozen=True, eq=False)
class Channel:
    """One column of numbers, under the `name` by which `--column` selects it.

    `key` is a key of the vocabulary, such as "frequency", "noise" or "id". Without one the
    channel is unused until the user names it. Several "noise" channels make the importer ask.
    `unit` is spelt as for `--unit`; without one the user is asked, and offered `usual_unit`.

    `place` is as for `--noise-at`.
    Where a format leaves the naming to its user, as MATLAB does, `is_user_named` has the quantity
    looked up by `name`. `is_of_full_scale` says that 1 stands for a converter's full scale.
    `stated` are the user's parameters that set this channel apart from the others, such as Ib.
    """

    name: str
    values: Floats
    key: str | None = None
    unit: str | None = None
    place: str | None = None
    is_user_named: bool = False
    is_of_full_scale: bool = False
    stated: Mapping[str, float | str] = field(default_factory=dict)
    usual_unit: str | None = None


class UserValue(NamedTuple):
    """A value that the file's author stored under a name of their own, such as W or lot.

    `line` is 0 in a file that is no text.
    """

    line: int
    key: str
    text: str


@dataclass(frozen=True, eq=False)
class Dataset:
    """Channels of equal length, from a file or from the `part` of it that `--sheet` selects.

    `format` is the name under which a result credits what the file said. `content` is None where
    only the user's names can tell. `numbers` are in SI units under the vocabulary's keys, such
    as "sample_rate" and "averages". `lines` gives each row's line, if the file is text. `flags`
    mark the spectra, as an overload does; `notices` concern the reading. `is_si` says that
    channels without a unit are in SI units.
    """

    format: str
    content: Content | None
    path: Path
    channels: Sequence[Channel]
    part: str | None = None
    numbers: Mapping[str, float] = field(default_factory=dict)
    window: Window | None = None
    user_values: Sequence[UserValue] = ()
    lines: Sequence[int] = ()
    flags: Sequence[Notice] = ()
    notices: Sequence[Notice] = ()
    is_si: bool = False
