"""What a known format has stated, in the terms that a plain table's guesses take too."""

from dataclasses import replace

from extraction.core.errors import InputError
from extraction.core.provenance import Basis
from extraction.formats.dataset import Channel, Dataset
from extraction.importing.columns import Column, headed_column
from extraction.importing.inline_values import InlineValue
from extraction.importing.mapping import Place
from extraction.importing.metadata import ImportContext, Metadata
from extraction.importing.names import Name, parse_name
from extraction.importing.notes import read_pair
from extraction.importing.table import Origin
from extraction.importing.units import find_unit
from extraction.importing.vocabulary import BIAS_KEYS, QUANTITIES


def channel_column(index: int, channel: Channel) -> Column:
    """What a known format says of a channel. Only a name that its user chose is looked up."""
    column = headed_column(index, channel.name if channel.is_user_named else "")
    name, basis = column.name, Basis.HEADING
    if channel.key and name.key != channel.key:
        place = Place(channel.place) if channel.place else None
        name, basis = Name(QUANTITIES[channel.key], place=place), Basis.FORMAT
    if channel.unit:
        units = (name.quantity or QUANTITIES["noise"]).units
        name = replace(name, unit=find_unit(channel.unit, units), unit_text=channel.unit)
    stated = (
        InlineValue(known if (known := parse_name(key)).is_exact else None, str(value))
        for key, value in channel.stated.items()
    )
    unit_basis = Basis.FORMAT if channel.unit else basis
    return Column(index, name, (*column.stated, *stated), basis=basis, unit_basis=unit_basis)


def dataset_metadata(dataset: Dataset, origin: Origin, context: ImportContext) -> Metadata:
    metadata = Metadata(flags=list(dataset.flags), window=dataset.window)
    for key, number in dataset.numbers.items():
        if key in BIAS_KEYS or not context.overrides(key):
            metadata.put(key, number, Basis.FORMAT, where=dataset.format)
    for line, key, text in dataset.user_values:
        try:
            before = {**metadata.credits}
            read_pair(key, text, metadata, context)
            for read in () if line else metadata.credits.keys() - before.keys():
                metadata.credit(read, Basis.FORMAT, where=dataset.format)
        except InputError as error:  # they have the names and units of local habit
            message = f"{origin.at(line)}: {error.statement} The value was not used."
            context.notice("setting_unread", message)
    return metadata
