"""A colour for each shared part. Neighbours differ in lightness too, so grey tells them apart."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, count

import numpy as np

ACCENT = "#0b4f82"
# Lightness, chroma and first hue in the Oklch space, and the ink that is legible there.
SHADES = [(0.47, 0.1, 250, "#ffffff"), (0.89, 0.08, 85, "#000000"), (0.72, 0.105, 175, "#000000")]
GOLDEN_ANGLE = 137.508  # each step lands in the widest gap between the hues so far
MOST_STEPS = 20_000  # a shade has only so many colours; after this many, they may repeat
# Ottosson's matrices, from Oklab to the cones' responses and from those to linear sRGB.
TO_CONES = [[1, 0.39634, 0.21580], [1, -0.10556, -0.06385], [1, -0.08948, -1.29149]]
TO_RGB = [[4.07674, -3.30771, 0.23097], [-1.26844, 2.60976, -0.34132], [-0.0042, -0.70342, 1.70761]]

Key = tuple[str, int]  # a shared part's kind, and its number
Colours = tuple[str, str]  # the fill and the ink


class Palette:
    """No two parts have one colour. Those in `first` get the colours that differ most."""

    def __init__(self, kinds: Sequence[str], first: Iterable[Key]) -> None:
        self._places = {kind: k for k, kind in enumerate(kinds)}
        self._queue = chain(first, ((kind, number) for number in count() for kind in kinds))
        self._colours: dict[Key, Colours] = {}
        self._fills: set[str] = set()
        self._steps: Counter[int] = Counter()

    def colours(self, kind: str, number: int) -> Colours:
        """Return the same for a part whatever was asked before."""
        while (kind, number) not in self._colours:
            if (key := next(self._queue)) not in self._colours:
                self._colours[key] = self._new((self._places[key[0]] + key[1]) % len(SHADES))
        return self._colours[kind, number]

    def _new(self, shade: int) -> Colours:
        lightness, chroma, hue, ink = SHADES[shade]
        while True:
            step = self._steps[shade]
            self._steps[shade] += 1
            lap = step // 8  # once the hues are crowded, the chroma and lightness vary as well
            fill = _srgb(
                lightness + 0.03 * np.sin(lap),
                chroma * (1 - 0.6 * (lap * 2**0.5 % 1)),
                np.radians(hue + GOLDEN_ANGLE * step),
            )
            if fill not in self._fills or step > MOST_STEPS:
                self._fills.add(fill)
                return fill, ink


def _srgb(lightness: float, chroma: float, hue: float) -> str:
    cones = np.dot(TO_CONES, [lightness, chroma * np.cos(hue), chroma * np.sin(hue)]) ** 3
    linear = np.clip(np.dot(TO_RGB, cones), 0, 1)
    rgb = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return "#" + bytes(np.rint(255 * rgb).astype(np.uint8)).hex()
