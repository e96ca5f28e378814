"""Files of several parts (runs, tests, groups), and the choice among them."""

from collections.abc import Sequence
from dataclasses import replace

from extraction.core.errors import AmbiguousFileError, InputError, suggestion
from extraction.core.remedies import Remedy
from extraction.formats.dataset import Content, Dataset
from extraction.importing.inline_values import find_inline_values
from extraction.importing.names import parse_name
from extraction.importing.vocabulary import BIAS_KEYS

_MOST_LISTED = 12


class NoSuchSheetError(InputError):
    """The sheet named may be meant for another of the files."""


def no_such_sheet(path: object, wanted: str, titles: Sequence[str]) -> NoSuchSheetError:
    advice = suggestion(wanted, titles[:_MOST_LISTED])
    return NoSuchSheetError(f"{path} has no sheet {wanted!r}. {advice}")


def numbered(datasets: list[Dataset], word: str) -> list[Dataset]:
    """Several become the parts test1, test2 and so on."""
    if len(datasets) == 1:
        return datasets
    return [replace(dataset, part=f"{word}{n}") for n, dataset in enumerate(datasets, 1)]


def chosen_parts(datasets: Sequence[Dataset], wanted: str | None) -> list[Dataset]:
    """The parts to use. Noise at different biases serves together; among rivals the user chooses.

    Rival DC curves are all passed on, since they matter only if they disagree at a bias.
    """
    curves = [dataset for dataset in datasets if dataset.content is Content.CURVES]
    noise = [dataset for dataset in datasets if dataset.content is not Content.CURVES]
    titles = [dataset.part or "" for dataset in datasets]
    if wanted is not None and len(datasets) > 1 and wanted not in titles:
        raise no_such_sheet(datasets[0].path, wanted, titles)
    curves, noise = ([d for d in kind if d.part == wanted] or kind for kind in (curves, noise))
    biases = list(map(_stated_bias, noise))
    if len(noise) > 1 and (not all(biases) or len(set(biases)) < len(biases)):
        titles = [dataset.part or "" for dataset in noise]
        listed = ", ".join(title[:40] for title in titles[:_MOST_LISTED])
        raise AmbiguousFileError(
            f"{noise[0].path} holds {len(noise)} sets of data that no bias tells apart: {listed}"
            f"{', …' * (len(titles) > _MOST_LISTED)}.",
            Remedy("Choose one", "sheet", titles[0] if titles[0].isalnum() else repr(titles[0])),
        )
    return [*noise, *curves]


def _stated_bias(dataset: Dataset) -> frozenset[object]:
    written = ((key, text) for _, key, text in dataset.user_values)
    own = (pair for channel in dataset.channels for pair in channel.stated.items())
    stated = (*written, *own, *dataset.numbers.items())
    named = find_inline_values(dataset.part or "")[0]
    return frozenset(
        {pair for pair in stated if parse_name(pair[0]).key in BIAS_KEYS}
        | {value for value in named if value.key in BIAS_KEYS or value.value[-1:].isalpha()}
    )
