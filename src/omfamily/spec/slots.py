"""The places in a family where a part goes: the columns of a platform's labels.

A row of the labels is one kind of part: a component, or a module of several. Without modules a
slot is a product. With them, slot `copy * products + product` is that product's first, second or
later place for the kind.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from omfamily.spec.description import ComponentInfo, ProductInfo


class Slots:
    """kinds: each kind's components. has: kinds × slots. product: each slot's."""

    def __init__(
        self, components: Sequence[ComponentInfo], products: Sequence[ProductInfo]
    ) -> None:
        self.kinds: dict[str, list[ComponentInfo]] = {}
        for component in components:
            self.kinds.setdefault(component.get("module", component["name"]), []).append(component)
        self.products = [product["name"] for product in products]
        self.copies = max(map(len, self.kinds.values()), default=1)
        self.product = np.tile(np.arange(len(products)), self.copies)
        self.has = np.zeros((len(self.kinds), len(self.product)), dtype=bool)
        self._members = [[own["name"] for own in members] for members in self.kinds.values()]
        for component in components:
            k, slots = self.of(component["name"])
            self.has[k, slots] = [component["name"] in own["components"] for own in products]
        self.counted = np.array([own[0]["counted"] for own in self.kinds.values()], dtype=bool)
        self.costs = np.array([own[0]["cost"] or 0.0 for own in self.kinds.values()])

    def of(self, name: str) -> tuple[int, np.ndarray]:
        """Return the row of a component or a module, and its slots."""
        size = len(self.products)
        for k, (kind, members) in enumerate(zip(self.kinds, self._members, strict=True)):
            if name in members:
                return k, members.index(name) * size + np.arange(size)
            if name == kind:
                return k, np.arange(len(members) * size)
        raise KeyError(name)

    def among(self, products: np.ndarray) -> np.ndarray:
        """Return the slots of some products, in the order of a family of just them."""
        return (np.arange(self.copies)[:, None] * len(self.products) + products).ravel()

    def place(self, k: int, slot: int) -> tuple[str, str]:
        """Return a slot's product and component."""
        copy, product = divmod(slot, len(self.products))
        return self.products[product], self._members[k][copy]

    def name(self, k: int, slot: int) -> str:
        """Return "product", or in a module "product.component"."""
        product, component = self.place(k, slot)
        return product if len(self._members[k]) == 1 else f"{product}.{component}"


class SlotColumns:
    """Relates slots to the design table.

    kind, copy: by column; the kind is -1 for a variable in no component.
    of_kind: by kind, the columns of its first component.
    siblings: copies × columns, the same variable in each other place.
    cells: slots × columns, where a slot's values lie in the flat design table, under the columns
        of its kind's first component; -1 elsewhere.
    """

    def __init__(self, slots: Slots, columns: Mapping[str, np.ndarray], width: int) -> None:
        self.copies, size = slots.copies, len(slots.products)
        self.kind, self.copy = np.full(width, -1), np.zeros(width, dtype=int)
        self.siblings = np.tile(np.arange(width), (self.copies, 1))
        shown = np.full((self.copies, width), -1)
        shown[0] = np.arange(width)
        self.of_kind = [columns[members[0]["name"]] for members in slots.kinds.values()]
        for k, members in enumerate(slots.kinds.values()):
            places = np.array([columns[member["name"]] for member in members])
            self.kind[places], self.copy[places] = k, np.arange(len(places))[:, None]
            self.siblings[:, places] = places[np.arange(self.copies) % len(places), None]
            shown[0, places] = -1
            shown[: len(places), places[0]] = places
        cells = np.where(shown[:, None] < 0, -1, shown[:, None] + width * np.arange(size)[:, None])
        self.cells = cells.reshape(-1, width)

    def by_slot(self, table: np.ndarray) -> np.ndarray:
        """Turn products × columns into slots × columns, with zero where a slot has no value."""
        return table if self.copies == 1 else np.append(table, 0)[self.cells]

    def by_product(self, table: np.ndarray) -> np.ndarray:
        """Undo `by_slot`."""
        if self.copies == 1:
            return table
        flat = np.zeros(table.size // self.copies + 1, dtype=table.dtype)
        flat[self.cells] = table
        return flat[:-1].reshape(-1, table.shape[1])

    def leaders(self, labels: np.ndarray) -> np.ndarray:
        """Return, for each cell of the design table, the cell of its part's first user."""
        size, width = labels.shape[-1] // self.copies, len(self.kind)
        own = np.arange(size)[:, None] + size * self.copy
        leader = labels[..., self.kind, own]
        leader = np.where((leader < 0) | (self.kind < 0), own, leader)
        if self.copies == 1:
            return leader * width + np.arange(width)
        copy, product = np.divmod(leader, size)
        return product * width + self.siblings[copy, np.arange(width)]
