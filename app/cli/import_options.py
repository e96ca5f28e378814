"""The options that say how to read a file which does not say so itself."""

import argparse
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from app.cli.options import add_repeated
from extraction.analysis import Request
from extraction.core.pairs import pairs
from extraction.core.sweep import Device
from extraction.importing.mapping import (
    DECIMAL_MARKS,
    PLACES,
    ImportMapping,
    load_mapping,
    save_mapping,
)


def add_import_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files (needed only where a message asks)")
    add, repeated = group.add_argument, partial(add_repeated, group)
    column = "a quantity's column, by heading or number: frequency=1, noise=PSD, Ib=I1"
    repeated("--column", "QUANTITY=COLUMN", column)
    repeated("--unit", "QUANTITY=UNIT", "a quantity's unit: noise=pA/rtHz, Ib=uA")
    repeated("--ignore", "COLUMN", "pass over a column")
    add("--noise-at", choices=PLACES, type=str.lower, help="where the noise was taken")
    add(
        "--heading-bias",
        metavar="QUANTITY",
        help="what headings or file names such as 1uA give: Ib, Ic, Id, Vg",
    )
    add("--sheet", metavar="NAME", help="the worksheet, or the part of an instrument's file")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add("--segment", type=int, metavar="N", help="samples per segment of a time record")
    add("--dc-sweep", type=int, metavar="N", help="which of several DC sweeps to use, from 1")
    add("--mapping", type=Path, metavar="FILE", help="take these options from a saved mapping")
    add("--save-mapping", type=Path, metavar="FILE", help="save these options as a mapping")


def read_request(arguments: argparse.Namespace, paths: Iterable[Path | str]) -> Request:
    """The files, with what --device, --set and these options say of them."""
    return Request(
        paths=tuple(map(Path, paths)),
        device=Device.named(arguments.device) if arguments.device else None,
        settings=pairs(arguments.set, "--set"),
        mapping=import_mapping(arguments),
    )


def import_mapping(arguments: argparse.Namespace) -> ImportMapping:
    """The mapping that the options describe, saved too if --save-mapping asks."""
    mapping = ImportMapping(
        columns=pairs(arguments.column, "--column"),
        units=pairs(arguments.unit, "--unit"),
        ignore=tuple(arguments.ignore),
        noise_at=arguments.noise_at,
        heading_bias=arguments.heading_bias,
        sheet=arguments.sheet,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        segment=arguments.segment,
        dc_sweep=arguments.dc_sweep,
    )
    if arguments.mapping:
        mapping = load_mapping(arguments.mapping).overridden_by(mapping)
    if arguments.save_mapping:
        save_mapping(mapping, arguments.save_mapping)
    return mapping
