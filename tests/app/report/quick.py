"""Drawing takes most of a report's time, and only some tests look at it."""

from app.report import drawing, lot_plots, steps


def skip_plots(monkeypatch, *modules):
    for module in modules or (steps, lot_plots):
        monkeypatch.setattr(module, "plot", lambda *words: drawing.Plot(*words[:2], "data:,"))
