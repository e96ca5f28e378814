"""Colours for plots that readers with any colour vision can tell apart. No Qt: reports use them."""

import numpy as np

# Viridis at nine even steps. Its lightness rises steadily, so the order survives in grey too.
_RAMP = np.array([
    (68, 1, 84), (71, 45, 123), (59, 82, 139), (44, 114, 142), (33, 145, 140),
    (40, 174, 128), (94, 201, 98), (173, 220, 48), (253, 231, 37),
])  # fmt: skip
# The stretch of the ramp that stands out from each background.
_ON_LIGHT = (0.04, 0.84)
_ON_DARK = (0.38, 1.0)

# Okabe and Ito's set, for things that have no order.
BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
ORANGE = "#e69f00"
SKY = "#56b4e9"
CATEGORIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)


def bias_colours(count: int, dark: bool = False) -> list[str]:
    """One colour for each of `count` biases in order, for a light or a `dark` background."""
    places = np.linspace(*(_ON_DARK if dark else _ON_LIGHT), count)
    steps = np.linspace(0, 1, len(_RAMP))
    channels = np.array([np.interp(places, steps, channel) for channel in _RAMP.T])
    return ["#{:02x}{:02x}{:02x}".format(*rgb) for rgb in channels.T.round().astype(int)]
