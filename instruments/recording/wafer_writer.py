"""Keeping a wafer's list of sites, so that it can go on after a stop or a kill."""

from collections.abc import Sequence
from pathlib import Path

from extraction.core.disk import replace_file
from extraction.core.errors import InputError
from extraction.core.remedies import Remedy
from extraction.runs.layout import WAFER_FILE, is_wafer
from extraction.runs.manifest import read_manifest
from extraction.runs.read import is_run
from extraction.runs.wafer import SiteEntry, SiteState, WaferManifest, read_wafer
from instruments.bench.config import BenchConfig
from instruments.events import Outcome
from instruments.plan.form import plan_form
from instruments.plan.plan import Plan
from instruments.plan.site_fields import FROM_MAP, Die
from instruments.plan.sites import sites_of
from instruments.recording.run_writer import (
    CannotRecord,
    is_bare,
    naming_failures,
    require_same_plan,
)


class WaferWriter:
    def __init__(self, folder: Path, plan: Plan, bench: BenchConfig, resume: bool) -> None:
        self.folder, self._plan = folder, plan
        self.manifest = WaferManifest(plan=plan_form(plan), simulated=bench.simulated)
        if is_wafer(folder):
            self._take_up(read_wafer(folder), resume)
        elif resume:
            raise InputError(f"There is no wafer in {folder} to resume. Start a new one instead.")
        elif folder.exists() and not is_bare(folder):
            raise InputError(f"{folder} exists and is not an empty folder. Choose another name.")
        try:
            self.add_dies(() if isinstance(plan.dies, str) else plan.dies or ())
        except CannotRecord as error:
            raise InputError(str(error)) from None  # no instrument has been touched

    @property
    def sites(self) -> list[SiteEntry]:
        return self.manifest.sites

    @property
    def needs_map(self) -> bool:
        return self._plan.dies == FROM_MAP and not self.sites

    def add_dies(self, dies: Sequence[Die]) -> None:
        """Sites that it has already keep their places, and so their numbers."""
        known = {site.name for site in self.sites}
        self.sites.extend(site for site in sites_of(self._plan, dies) if site.name not in known)
        self._save()

    def note(self, number: int, state: SiteState, problem: str = "", seconds: float = 0.0) -> None:
        update = {"state": state, "problem": problem, "seconds": round(seconds, 1)}
        self.sites[number] = self.sites[number].model_copy(update=update)
        self._save()

    def conclude(self, outcome: Outcome, message: str) -> None:
        self.manifest.outcome, self.manifest.message = outcome.value, message
        self._save()

    def _take_up(self, earlier: WaferManifest, resume: bool) -> None:
        if not (resume or any((self.folder / site.name).exists() for site in earlier.sites)):
            return
        require_same_plan(self.folder, earlier.plan, self.manifest.plan, also_free=("dies",))
        if earlier.simulated != self.manifest.simulated:
            raise InputError(f"{self.folder} cannot hold both real and simulated data.")
        if not resume:
            go_on = Remedy("Choose another name, or go on", "resume")
            raise InputError(f"{self.folder} already holds a wafer.", go_on)
        self.sites.extend(map(self._as_on_disk, earlier.sites))
        # Whatever ended the run may have been why its last sites failed.
        for number, site in reversed([*enumerate(self.sites)]):
            if site.state == "measured" or earlier.outcome == "complete":
                break
            self.sites[number] = site.model_copy(update={"state": "waiting", "problem": ""})

    def _as_on_disk(self, site: SiteEntry) -> SiteEntry:
        """A kill can come between a run's end and its entry here."""
        folder = self.folder / site.name
        is_complete = is_run(folder) and read_manifest(folder).outcome == "complete"
        if is_complete == (site.state == "measured"):
            return site
        return site.model_copy(update={"state": "measured" if is_complete else "waiting"})

    def _save(self) -> None:
        text = self.manifest.model_dump_json(indent=1, exclude_none=True) + "\n"
        with naming_failures(self.folder):
            replace_file(self.folder / WAFER_FILE, text.encode("utf-8", "replace"))
