"""How far a wafer has come: its sites in words, its statistics so far, and its map."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from app.views.formatting import ABSENT, counted, number, quantity
from app.views.plots.colours import PALE, SKY
from app.views.plots.wafer_map import DieLook, DiePicture, Place
from app.views.table import TextTable, tabulate
from extraction.lots.running import SiteKind
from extraction.lots.wafers import range_db
from extraction.runs.wafer import SiteEntry
from instruments.bench.config import BenchConfig
from instruments.events import WaferProgress
from instruments.plan.duration import expected_duration, format_duration
from instruments.plan.fields import TEMPERATURE
from instruments.plan.plan import Plan
from instruments.plan.site_fields import Die

MAP_KEY = "In dB against the median. x was passed over, ? gave no fit, and . is waiting."


def kind_title(kind: SiteKind) -> str:
    parts = kind.device, kind.kelvin and TEMPERATURE.write(kind.kelvin)
    return " at ".join(str(part) for part in parts if part) or "all dies"


def plan_summary(plan: Plan, bench: BenchConfig | None, mapped: Sequence[Die] = ()) -> str:
    """`mapped` are the dies that the prober has selected, if they are known."""

    def seconds(dies: Sequence[Die]) -> float:
        return expected_duration(replace(plan, dies=tuple(dies) or None), bench)

    words = counted(len(plan.targets), "point")
    kinds = plan.sites_per_die
    if dies := mapped if isinstance(plan.dies, str) else plan.dies or ():
        words = f"{counted(kinds * len(dies), 'site')} of {words}"
    elif plan.dies:
        each = format_duration(seconds([(0, 0), (1, 0)]) - seconds([(0, 0)]))
        return f"{counted(kinds, 'site')} of {words} on each die, about {each} a die"
    return f"{words}, about {format_duration(seconds(dies))} on the bench"


def choice_picture(dies: Sequence[Die], chosen: Sequence[Die]) -> DiePicture:
    looks: dict[Place, DieLook] = {die: DieLook(tip=f"Die {die}") for die in dies}
    for turn, die in enumerate(chosen, 1):
        looks[die] = DieLook(fill=SKY, tip=f"Die {die}: number {turn} of {len(chosen)}")
    return DiePicture(looks)


def kind_picture(
    kind: SiteKind | None, queued: Collection[str], present: SiteEntry | None
) -> DiePicture:
    """The `queued` sites are to be measured again. A dot marks the die under the probes."""
    if kind is None:
        return DiePicture()
    looks: dict[Place, DieLook] = {}
    for site in kind.sites:
        words = f"{site.name} is being measured." if site is present else site_sentence(kind, site)
        looks[site.column, site.row] = DieLook(
            kind.deviation_db(site),
            PALE if site.state == "measured" else None,
            ringed=site.name in queued,
            crossed=site.state == "passed_over" or site.name in kind.unfit,
            dotted=bool(present and (present.column, present.row) == (site.column, site.row)),
            small=site.state == "waiting",
            tip=words + " It is to be measured again." * (site.name in queued),
        )
    key = "□ waiting", "× failed", "● probes", "○ again"
    return DiePicture(looks, (), range_db(look.deviation_db for look in looks.values()), key)


def sites_done(sites: Sequence[SiteEntry]) -> str:
    states = [site.state for site in sites]
    words = f"{states.count('measured')} of {len(states)} sites measured"
    if passed := states.count("passed_over"):
        words += f", {passed} passed over"
    return words


def progress_sentence(progress: WaferProgress) -> str:
    left = f", about {format_duration(progress.remaining)} left" if progress.remaining else ""
    return f"{sites_done(progress.sites)}{left}."


def site_sentence(kind: SiteKind, site: SiteEntry) -> str:
    if site.state == "passed_over":
        return f"{site.name} was passed over. {site.problem}"
    if site.name in kind.unfit:
        return f"{site.name} gave no fit."
    if (deviation := kind.deviation_db(site)) is None:
        return f"{site.name} is {'being fitted' if site.state == 'measured' else 'waiting'}."
    level = f"{number(kind.levels[site.name])} A²/Hz at 1 Hz and {quantity(kind.current, 'A')}"
    sigma = f", σ {kind.sigma_db:.1f} dB" if kind.sigma_db else ""
    return (
        f"{site.name}: {level}, {deviation:+.1f} dB from the median of {len(kind.levels)}{sigma}."
    )


def kinds_table(kinds: Sequence[SiteKind]) -> TextTable:
    rows = (
        {
            "Sites": kind_title(kind),
            "Fitted": f"{len(kind.levels)} of {len(kind.sites)}",
            "Current": quantity(kind.current, "A"),
            "Mean at 1 Hz (A²/Hz)": number(kind.mean),
            "Median": number(kind.median),
            "σ (dB)": f"{kind.sigma_db:.1f}" if kind.sigma_db else ABSENT,
        }
        for kind in kinds
    )
    return tabulate(rows, ("Sites",), keep_empty=True)


def map_table(kind: SiteKind) -> TextTable:
    """Rows count upward."""
    marks = {(site.column, site.row): _mark(kind, site) for site in kind.sites}
    columns, rows = (sorted(set(each)) for each in zip(*marks, strict=True))
    title = kind_title(kind)
    lines = (
        {title: f"y {row}", **{f"x {column}": marks.get((column, row), "") for column in columns}}
        for row in reversed(rows)
    )
    return tabulate(lines, (title,), keep_empty=True)


def _mark(kind: SiteKind, site: SiteEntry) -> str:
    if (deviation := kind.deviation_db(site)) is not None:
        return f"{deviation:+.1f}"
    return {"measured": "?", "passed_over": "x", "waiting": "."}[site.state]
