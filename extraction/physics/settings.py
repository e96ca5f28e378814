"""The settings that the physical models take."""

from extraction.setting import Setting

PHYSICS_SETTINGS: tuple[Setting, ...] = ()
