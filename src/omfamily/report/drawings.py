"""The model's drawings as SVG paths, at one scale for every product and option."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

SIZE = 1000  # whole numbers up to this are finer than a screen shows, and short

Shapes = Sequence[Mapping[str, Any]]


class Canvas:
    """A box that holds any one of the drawings. Each is centred in it."""

    def __init__(self, drawings: Sequence[Shapes]) -> None:
        extent = np.zeros(2)
        for shapes in drawings:
            if lines := _lines(shapes):
                extent = np.maximum(extent, np.ptp(np.vstack([xy for _, xy in lines]), axis=0))
        self._scale = SIZE / extent.max() if extent.any() else 1.0
        self.size = np.ceil(extent * self._scale).astype(int).tolist() if extent.any() else None

    def paths(self, shapes: Shapes) -> list[tuple[str | None, str]]:
        """Return each shape's component and path, about the origin and with y downwards."""
        lines = _lines(shapes)
        if not lines:
            return []
        corners = np.vstack([xy for _, xy in lines])
        centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        paths = []
        for shape, xy in lines:
            whole = np.rint((xy - centre) * [self._scale, -self._scale]).astype(int)
            steps = " ".join(map(str, np.diff(whole, axis=0).ravel().tolist())) or "0 0"
            path = f"M{whole[0, 0]} {whole[0, 1]}l{steps}{'z' if shape['closed'] else ''}"
            paths.append((shape["component"], path.replace(" -", "-")))
        return paths


def _lines(shapes: Shapes) -> list[tuple[Mapping[str, Any], np.ndarray]]:
    """Pair the shapes that can be drawn with their points."""
    pairs = [(shape, np.array(shape["points"], dtype=float).reshape(-1, 2)) for shape in shapes]
    return [(shape, xy) for shape, xy in pairs if len(xy) and np.isfinite(xy).all()]
