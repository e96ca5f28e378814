"""The readers' messages name command-line options. In the dialog they name its fields."""

import re

# The option, the field that stands for it, and what to do there.
_ADVICE = (
    ("--device", "device", "Choose the device's type."),
    ("--set sensitivity", "sensitivity", "Give the amplifier's sensitivity."),
    ("--set window", "window", "Choose the analyzer's window."),
    ("--column", "", "Say above each column what it holds."),
    ("--ignore", "", "To pass over a column, set it to Not used."),
    ("--heading-bias", "heading_bias", "Choose which bias the headings or file names give."),
    ("--unit", "", "Choose the unit above its column."),
    ("--noise-at", "noise_at", "Choose where the noise was taken."),
    ("--set sample_rate", "sample_rate", "For bare samples, give the sample rate."),
    ("--set Ib", "Ib", "For a single spectrum, type in Ib."),
    ("--set Id", "Id", "For a single spectrum, type in Id."),
    ("--sheet", "sheet", "Choose the sheet."),
    ("--decimal", "decimal", "Choose the decimal mark."),
    ("--segment", "segment", "Give a shorter segment."),
)
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z-])")


def in_window_words(message: str) -> str:
    """For outside the dialog, where a setting is a field of the same name."""
    reading = [option for option, *_ in _ADVICE if not option.startswith("--set")]
    sentences = (
        "To correct it, use File > Change how the files are read."
        if any(option in sentence for option in reading)
        else sentence.replace("--set ", "")
        for sentence in _SENTENCE_END.split(message)
    )
    return " ".join(dict.fromkeys(sentences))


def in_dialog_words(message: str) -> tuple[str, list[str]]:
    """The message with its options replaced, and the fields that would settle it."""
    sentences, fields = [], []
    for sentence in _SENTENCE_END.split(message):
        found = [entry for entry in _ADVICE if entry[0] in sentence]
        if other := re.search(r"--set (\w+)=", "" if found else sentence):
            found = [("", "other", f"Give {other[1]}=… under Other.")]
        sentences += [advice for _, _, advice in found] or [sentence]
        fields += [field for _, field, _ in found if field]
    return " ".join(dict.fromkeys(sentences)), fields
