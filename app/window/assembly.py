"""Which pages and actions the window has, in the order of its navigation and menus."""

from app.window.pages.start import StartPage
from app.window.shell import Shell


def build_window() -> Shell:
    window = Shell()
    _add_pages(window)
    _add_file_actions(window)
    window.show_page("start")
    window.restore_layout()
    return window


def _add_pages(window: Shell) -> None:
    window.add_page(StartPage)
    # Order: start, bench, plan, measure, extract, card, replay, lot, physics


def _add_file_actions(window: Shell) -> None:
    """Each `install(window)` adds its own entries to the File menu."""
