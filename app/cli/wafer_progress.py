"""A wafer's progress for the terminal: each site is fitted as it ends."""

from pathlib import Path

from app.cli.printing import as_text
from app.views import wafer as views
from extraction.analysis import Request
from extraction.lots.device import Outcome
from extraction.lots.fitting import fit_devices
from extraction.lots.running import SiteKind, site_kinds
from instruments.events import WaferProgress


class WaferWatch:
    def __init__(self, folder: Path, automatic: bool) -> None:
        self._folder, self._request = folder, Request(paths=(), automatic=automatic)
        self._fits: dict[str, Outcome] = {}
        self._present: str | None = None
        self._kinds: list[SiteKind] = []
        self.picture = ""  # the map of the kind of site in hand, with the statistics

    def hear(self, progress: WaferProgress) -> list[str]:
        """Returns what to say. It is called between sites, while the sources are off."""
        ended = self._present
        self._present = None if progress.present is None else progress.sites[progress.present].name
        measured = (site.name for site in progress.sites if site.state == "measured")
        names = [name for name in measured if name == ended or name not in self._fits]
        paths = [str(self._folder / name) for name in names]
        fitted = fit_devices(paths, self._request, jobs=1) if paths else ()
        self._fits |= {name: one.outcome for name, one in zip(names, fitted, strict=True)}
        self._kinds = site_kinds(progress.sites, self._fits)
        places = {site.name: (kind, site) for kind in self._kinds for site in kind.sites}
        summary = views.progress_sentence(progress)
        if shown := places.get(self._present or ended or ""):
            self.picture = as_text(
                views.map_table(shown[0]), views.kinds_table(self._kinds), summary
            )
        return [f"{views.site_sentence(*places[ended])} {summary}" if ended else summary]

    def maps(self) -> str:
        return as_text(*map(views.map_table, self._kinds), views.MAP_KEY)
