"""The menus' entries, in their order."""

from functools import partial
from importlib.metadata import version

from PySide6.QtCore import Qt
from PySide6.QtGui import QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from app.window import report
from app.window.importing import actions as importing
from app.window.look.theme import THEME_NAMES
from app.window.main.header import OUTPUTS_OFF_KEY
from app.window.main.main_window import MainWindow
from app.window.pages.compare.page import ComparePage
from app.window.pages.extract.page import ExtractPage
from app.window.pages.lot.page import LotPage
from app.window.pages.plan.page import PlanPage
from app.window.pages.replay import ReplayPage
from app.window.pages.start import StartPage
from app.window.pages.subject import remembered
from app.window.state.preferences import recall
from app.window.widgets.dialogs import ask_open_path, ask_save_path, inform
from extraction.core.choices import load_choices, save_choices

_CHOICE_FILES = "Choices (*.json)"
_GESTURES = """
In any plot
Drag to pan. Turn the wheel, or press + or -, to zoom.
Double-click, or press 0, to see everything. Right-click to export.

On the Extract page
Drag an edge of the band to move it. Shift-drag to mask lines.
Click a point to leave its bias out, or to take it back.
Select rows of the table to see those biases alone. Esc shows all again.

On the Compare page
Click a curve or a row to pick a device out. Enter opens it, and Delete removes it."""


def fill_menus(window: MainWindow) -> None:
    _add_file_actions(window)
    _add_edit_actions(window)
    _add_measure_actions(window)
    _add_themes(window)
    window.add_action("Help", "&Keys and mouse", lambda: _show_keys(window), "F1")
    about = "1/f noise measurement, and the extraction of KF, AF and EF."
    window.add_action(
        "Help",
        "&About",
        lambda: inform(window, "About", f"flickerbench {version('flickerbench')}\n{about}"),
    )


def _add_file_actions(window: MainWindow) -> None:
    add, page = partial(window.add_action, "File"), window.page
    add("&Fit a file…", lambda: page(StartPage).ask_for_files(), "Ctrl+O")
    add("Open a &run…", lambda: page(StartPage).ask_for_run(), "Ctrl+Shift+O")
    add("Re&play a run…", lambda: page(ReplayPage).ask_for_run())
    window.menus["File"].addSeparator()
    add("Open a p&lan…", lambda: page(PlanPage).ask_to_open())
    add("&Save the plan…", lambda: page(PlanPage).ask_to_save(), "Ctrl+S")
    window.menus["File"].addSeparator()
    add("&Compare devices…", lambda: page(ComparePage).ask_for_files())
    add("Fit a l&ot…", lambda: page(LotPage).ask_for_folder())
    importing.install(window)
    report.install(window)
    window.menus["File"].addSeparator()
    add("&Quit", window.close, "Ctrl+Q")


def _add_edit_actions(window: MainWindow) -> None:
    workspace, menu = window.workspace, window.menus["Edit"]
    undo = workspace.history.createUndoAction(window, "&Undo")
    redo = workspace.history.createRedoAction(window, "&Redo")
    undo.setShortcuts(QKeySequence.StandardKey.Undo)
    redo.setShortcuts(QKeySequence.StandardKey.Redo)
    menu.addActions([undo, redo])
    menu.addSeparator()
    for text, act in (
        ("Reset the &choices", workspace.reset_choices),
        ("&Save the choices…", partial(_save_choices, window)),
        ("&Load choices…", partial(_load_choices, window)),
    ):
        window.add_action("Edit", text, act, enabled=lambda: workspace.sweep)
    window.add_action(
        "Edit",
        "&Forget this file's choices…",
        window.header.ask_to_forget,
        enabled=lambda: remembered(workspace),
    )
    menu.addSeparator()
    window.add_action(
        "Edit",
        "Copy the &model card",
        lambda: window.page(ExtractPage).outcome.copy_card(),
        "Ctrl+Shift+C",
        enabled=lambda: workspace.result,
    )


def _add_measure_actions(window: MainWindow) -> None:
    workspace, add = window.workspace, partial(window.add_action, "Measure")
    controller, run = workspace.controller, workspace.measurement

    def start() -> None:
        """A stray key must not bias a device with a plan that is out of sight."""
        if workspace.page == PlanPage.key:
            window.page(PlanPage).start()
        else:
            window.show_page(PlanPage.key)

    add("&Start measuring", start, "F5", enabled=lambda: not controller.busy)
    add("&Pause or resume", run.toggle_pause, "F6", enabled=lambda: run.running)
    add("S&top", run.stop, "F7", enabled=lambda: controller.busy)
    off = add("&Outputs off", controller.outputs_off, OUTPUTS_OFF_KEY)
    off.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
    window.addAction(off)  # its key then works in a dialog too, while the menus are disabled
    window.menus["Measure"].addSeparator()
    simulate = partial(workspace.simulate, "npn")
    add("Try the simulated &bench", simulate, enabled=lambda: not controller.busy)


def _add_themes(window: MainWindow) -> None:
    window.menus["View"].addSeparator()
    group = QActionGroup(window)
    for name in THEME_NAMES:
        text = f"{name.capitalize()} theme"
        action = window.add_action("View", text, partial(window.set_theme, name))
        action.setCheckable(True)
        action.setChecked(name == recall("theme", "system"))
        group.addAction(action)


def _save_choices(window: MainWindow) -> None:
    workspace, choices = window.workspace, window.workspace.choices
    if path := ask_save_path(window, "Save the choices", "choices.json", _CHOICE_FILES):
        workspace.save(lambda: save_choices(choices, path), f"Saved {path}.")


def _load_choices(window: MainWindow) -> None:
    workspace = window.workspace
    if path := ask_open_path(window, "Load choices", _CHOICE_FILES):
        workspace.loading.start(
            lambda: load_choices(path), partial(workspace.choose, "loading choices")
        )


def _show_keys(window: MainWindow) -> None:
    def keys(menu: QMenu) -> list[str]:
        return [
            f"{action.shortcut().toString()}:  {action.text().replace('&', '').rstrip('…')}"
            for action in menu.actions()
            if not action.shortcut().isEmpty()
        ]

    pages = window.menus["View"]
    lines = [line for menu in window.menus.values() if menu is not pages for line in keys(menu)]
    inform(window, "Keys and mouse", "\n".join([*lines, "", ",  ".join(keys(pages)), _GESTURES]))
