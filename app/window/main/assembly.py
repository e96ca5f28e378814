"""Which pages the window has, in the order of its navigation."""

from app.window.main.main_window import MainWindow
from app.window.main.menus import fill_menus
from app.window.pages.bench.page import BenchPage
from app.window.pages.card.page import CardPage
from app.window.pages.compare.page import ComparePage
from app.window.pages.extract.page import ExtractPage
from app.window.pages.lot.page import LotPage
from app.window.pages.measure import MeasurePage
from app.window.pages.page import Page
from app.window.pages.physics.calculators import CalculatorsPage
from app.window.pages.physics.page import PhysicsPage
from app.window.pages.plan.page import PlanPage
from app.window.pages.replay import ReplayPage
from app.window.pages.start import StartPage
from app.window.pages.telegraph import TelegraphPage

# Under each job, its pages and their keys.
_PAGES: dict[str, dict[type[Page], str]] = {
    "": {StartPage: "Ctrl+0"},
    "Measure": {BenchPage: "Ctrl+1", PlanPage: "Ctrl+2", MeasurePage: "Ctrl+3"},
    "Replay": {ReplayPage: "Ctrl+Shift+R"},
    "Fit": {ExtractPage: "Ctrl+4", CardPage: "Ctrl+5"},
    "Study": {
        ComparePage: "Ctrl+6",
        LotPage: "Ctrl+7",
        TelegraphPage: "Ctrl+8",
        PhysicsPage: "Ctrl+9",
        CalculatorsPage: "Ctrl+K",
    },
}


def build_window() -> MainWindow:
    window = MainWindow()
    for job, pages in _PAGES.items():
        window.add_pages(job, pages)
    fill_menus(window)
    window.show_page("start")
    window.restore_layout()
    return window
