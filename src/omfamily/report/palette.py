"""A colour for each shared part. Neighbours differ in lightness too, so grey tells them apart."""

from colorsys import hls_to_rgb
from functools import cache

import numpy as np
from scipy.optimize import brentq

ACCENT = "#0b4f82"
LUMINANCES = (0.12, 0.68, 0.36)  # white is legible on the first, and black on the others
GOLDEN = (5**0.5 - 1) / 2  # steps of this fraction of a circle never repeat
FIRST_HUE = 0.575


@cache
def part_colours(kind: int, number: int) -> tuple[str, str]:
    """Return the fill and the ink of a part, by the index of its kind and its number there."""
    luminance = LUMINANCES[(kind + number) % len(LUMINANCES)]
    hue = (FIRST_HUE + kind * (2**0.5 - 1) + number * (1 - GOLDEN)) % 1
    saturation = (0.55 if luminance < 0.5 else 0.68) - 0.2 * (number * 3**0.5 % 1)
    lightness = brentq(lambda x: _luminance(hls_to_rgb(hue, x, saturation)) - luminance, 0, 1)
    fill = bytes(round(255 * channel) for channel in hls_to_rgb(hue, lightness, saturation))
    return f"#{fill.hex()}", "#ffffff" if luminance < 0.18 else "#000000"


def _luminance(colour: tuple[float, float, float]) -> float:
    """Return the relative luminance of an sRGB colour, as WCAG defines it."""
    rgb = np.array(colour)
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return float(linear @ [0.2126, 0.7152, 0.0722])
