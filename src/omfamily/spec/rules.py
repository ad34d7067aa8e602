"""Which platforms a study allows."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from omfamily.errors import StudyError, unknown
from omfamily.spec.checks import as_named
from omfamily.spec.family import MaxParts, NeverShare, Rule
from omfamily.spec.measures import fully_shared, shares_by_component
from omfamily.spec.rule_checks import fewest_parts
from omfamily.spec.slots import SlotColumns, Slots


def canonical(labels: np.ndarray) -> np.ndarray:
    """Renumber each part by the first product that uses it. Works on one row or on all."""
    size = labels.shape[-1]
    if size <= 16:  # comparing all pairs is quickest for a few
        first = (labels[..., :, None] == labels[..., None, :]).argmax(axis=-1)
    else:
        rows = labels.reshape(-1, size).astype(np.int64) + 1
        keys = rows + (rows.max(initial=0) + 1) * np.arange(len(rows))[:, None]
        _, places, which = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        first = (places % size)[which].reshape(labels.shape)
    return np.where(labels >= 0, first, -1)


class Rules:
    """The rules as arrays, by kind of part and by slot; see `Slots`.

    base: the platform that shares only what must be shared. Its parts move as one.
    apart: by component, the pairs of products that cannot share, by rule or by their bounds.
    """

    def __init__(
        self,
        rules: Sequence[Rule],
        slots: Slots,
        columns: SlotColumns,
        lower: np.ndarray,
        upper: np.ndarray,
    ) -> None:
        self.slots, self.columns = slots, columns
        self.components, self.products = list(slots.kinds), slots.products
        self.has, self.counted = slots.has, slots.counted
        count, size = self.has.shape
        self.unshared = np.where(self.has, np.arange(size), -1)
        self.max_shared = self.shares(fully_shared(self.unshared))
        self.base = self.unshared.copy()
        self.never = np.zeros((count, size, size), dtype=bool)
        self.max_parts, self.max_total = np.full(count, size), count * size
        for rule in rules:
            self._apply(rule)
        self.apart = self.never.copy()
        lower, upper = columns.by_slot(lower), columns.by_slot(upper)
        for column in np.flatnonzero(columns.kind >= 0):
            above = lower[:, None, column] > upper[None, :, column]
            self.apart[columns.kind[column]] |= above | above.T
        self.apart &= self.has[:, :, None] & self.has[:, None, :]
        self.apart_pairs = np.nonzero(self.apart)
        self.has_limits = any(isinstance(rule, MaxParts) for rule in rules)
        self._refuse_clash(self.base, "contradictory rules")
        if self.has_limits:
            self._refuse_too_few_parts()

    def _apply(self, rule: Rule) -> None:
        if isinstance(rule, MaxParts):
            if rule.component is None:
                self.max_total = min(self.max_total, rule.count)
            elif rule.component in self.components:
                k = self.components.index(rule.component)
                self.max_parts[k] = min(self.max_parts[k], rule.count)
            return
        k, members = self._find(rule.component, rule.products, f"rule {type(rule).__name__}")
        if isinstance(rule, NeverShare):
            owners = self.slots.product[members]
            self.never[k][np.ix_(members, members)] |= owners[:, None] != owners
        else:
            joined = np.isin(self.base[k], self.base[k, members])
            self.base[k, joined] = joined.argmax()

    def _find(self, component: str, names: Sequence[str], what: str) -> tuple[int, list[int]]:
        """Return the slots meant. In a module, a product's name stands for all its places."""
        try:
            k, slots = self.slots.of(component)
        except KeyError:
            raise StudyError(
                f"{what}: {unknown('component', component, self.components)}"
            ) from None
        known: dict[str, list[int]] = {name: [] for name in self.products}
        for slot in slots[self.has[k, slots]].tolist():
            for name in {self.slots.place(k, slot)[0], self.slots.name(k, slot)}:
                known.setdefault(name, []).append(slot)
        for name in names:
            if name not in known:
                raise StudyError(f"{what}: {unknown('product', name, known)}")
            if not known[name]:
                raise StudyError(f"{what}: product {name!r} has no {component!r}")
        return k, list(dict.fromkeys(slot for name in names for slot in known[name]))

    def _refuse_clash(self, labels: np.ndarray, what: str) -> None:
        for k, i, j in np.argwhere(self.apart & (labels[:, :, None] == labels[:, None, :]))[:1]:
            why = "a rule forbids it" if self.never[k, i, j] else "their bounds do not overlap"
            raise StudyError(
                f"{what}: {self.slots.name(k, i)!r} and {self.slots.name(k, j)!r} are to share "
                f"{self.components[k]!r}, but {why}"
            )

    @cached_property
    def _fewest_parts(self) -> np.ndarray:
        """By kind, a number of parts below which the rules and bounds allow no platform."""
        needed = np.zeros(len(self.components), dtype=int)
        for k, parts in enumerate(self.base):
            conflicts: dict[str, set[str]] = {}
            for i, j in parts[np.argwhere(self.apart[k])]:
                conflicts.setdefault(str(i), set()).add(str(j))
            needed[k] = fewest_parts(conflicts)
        return needed

    def forbids(self, level: int) -> bool:
        """Say whether the rules and bounds provably allow no platform with so many shares."""
        return level > (self.has.sum(axis=1) - self._fewest_parts)[self.counted].sum()

    def _refuse_too_few_parts(self) -> None:
        """Repeat the check on max_parts, now that bounds also keep products apart."""
        needed = self._fewest_parts
        limits = [
            *zip((f" for {c!r}" for c in self.components), self.max_parts, needed, strict=True),
            ("", self.max_total, needed[self.counted].sum()),
        ]
        for place, allowed, fewest in limits:
            if allowed < fewest:
                raise StudyError(
                    f"contradictory rules: max_parts{place} allows {allowed}, "
                    f"but the products' bounds and the other rules need {fewest}"
                )

    def offered(self, labels: np.ndarray) -> np.ndarray:
        """Mark the products that a platform has. One that a market drops uses no part at all."""
        lacking = (labels < 0) & self.has
        return np.count_nonzero(lacking.reshape(-1, len(self.products)), axis=0) == 0

    def shares(self, labels: np.ndarray) -> int:
        return int(self.shares_of(labels))

    # The methods down to `allows_each` take one platform, or many along a first axis.

    def shares_of(self, labels: np.ndarray) -> np.ndarray:
        return shares_by_component(labels) @ self.counted

    def excess(self, labels: np.ndarray) -> np.ndarray:
        """Return how many parts each component has above its limit, and last the total's excess."""
        parts = (labels == np.arange(labels.shape[-1])).sum(axis=-1)
        total = (parts @ self.counted - self.max_total)[..., None]
        return np.maximum(np.append(parts - self.max_parts, total, axis=-1), 0)

    def keeping_together(self, labels: np.ndarray) -> np.ndarray:
        """Make slots that must share follow the first of them, and renumber the parts."""
        followed = labels[..., np.arange(len(self.base))[:, None], self.base]
        return canonical(np.where(self.has, followed, -1))

    def allows_each(self, labels: np.ndarray) -> np.ndarray:
        (kind, one, other), (tied, slot) = self.apart_pairs, np.nonzero(self.base != self.unshared)
        apart = labels[..., kind, one] != labels[..., kind, other]
        together = labels[..., tied, slot] == labels[..., tied, self.base[tied, slot]]
        return apart.all(axis=-1) & together.all(axis=-1) & ~self.excess(labels).any(axis=-1)

    def within_limits(self, labels: np.ndarray) -> bool:
        return not (self.has_limits and self.excess(labels).any())

    def allows(self, labels: np.ndarray) -> bool:
        """No rule applies to a product that is dropped."""
        if self.offered(labels).all():
            return bool(self.allows_each(labels))
        used = (labels[:, :, None] >= 0) & (labels[:, None, :] >= 0)
        same, tied = (own[:, :, None] == own[:, None, :] for own in (labels, self.base))
        return not (used & np.where(same, self.apart, tied)).any() and self.within_limits(labels)

    def with_equal_parts_merged(self, labels: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Count parts as one where a design table gives them the same values, rules or no rules."""
        labels, by_slot = labels.copy(), self.columns.by_slot(x) + 0.0
        for k in np.flatnonzero(self.counted):
            first: dict[bytes, int] = {}
            sizes = by_slot[:, self.columns.of_kind[k]]
            for slot in np.flatnonzero(labels[k] >= 0).tolist():
                labels[k, slot] = first.setdefault(sizes[slot].tobytes(), slot)
        return labels

    def parse(self, platform: Mapping[str, Sequence[Sequence[str]]]) -> np.ndarray:
        """Turn a user's platform into labels. Products left out share only what they must."""
        labels = self.base.copy()
        for component, parts in platform.items():
            if not isinstance(parts, list | tuple) or any(
                not isinstance(part, list | tuple) for part in parts
            ):
                raise StudyError(f"platform: {component!r} must be a list of lists of products")
            parts = [[as_named(name, self.products) for name in part] for part in parts]
            listed = [name for part in parts for name in part]
            k, _ = self._find(component, listed, "platform")
            for name in listed:
                if listed.count(name) > 1:
                    raise StudyError(f"platform: {name!r} is listed twice for {component!r}")
            taken = np.zeros(labels.shape[1], dtype=bool)
            for part in parts:
                joined = np.isin(labels[k], labels[k, self._find(component, part, "")[1]])
                if (joined & taken).any():
                    name = self.slots.name(k, int((joined & taken).argmax()))
                    raise StudyError(f"platform: a rule makes {name!r} share more of {component!r}")
                labels[k, joined], taken = joined.argmax(), taken | joined
        self._refuse_clash(labels, "platform")
        if not self.within_limits(labels):
            raise StudyError("platform: it has more distinct parts than the rules allow")
        return labels
