"""The names and colours of parts."""

from itertools import pairwise

import pytest
from lamp_runs import PLATFORMS, Lamps, many_lamps

from omfamily import load_results
from omfamily.report.palette import Palette
from omfamily.report.parts import letter
from omfamily.report.review import Review


@pytest.fixture
def review(tmp_path):
    return lambda lamps: Review(load_results(lamps.save(tmp_path)))


def luminance(colour):
    channels = [channel / 255 for channel in bytes.fromhex(colour[1:])]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def contrast(*colours):
    dark, light = sorted(map(luminance, colours))
    return (light + 0.05) / (dark + 0.05)


def test_every_part_has_a_name_of_its_own_and_every_shared_one_a_colour(review):
    lamps = review(many_lamps(60))
    for option in lamps.options:
        parts = lamps.parts(option)
        assert len({part.name for part in parts}) == len(parts) == option.parts
        shared = [part for part in parts if part.places[1:]]
        assert len({lamps.colours(part)[0] for part in shared}) == len(shared)
    assert list(map(letter, [0, 25, 26, 27, 701, 702])) == ["A", "Z", "AA", "AB", "ZZ", "AAA"]


def test_colours_are_legible_and_neighbours_differ_in_grey():
    kinds = list("abcdefg")
    palette = Palette(kinds, [])
    columns = [[palette.colours(kind, number) for number in range(150)] for kind in kinds]
    assert len({fill for column in columns for fill, _ in column}) == 7 * 150
    for column in columns:
        assert min(contrast(*colours) for colours in column) >= 4.5  # WCAG's contrast for text
        assert min(contrast(one[0], other[0]) for one, other in pairwise(column)) > 1.3
    assert Palette(kinds, []).colours("e", 77) == columns[4][77]


def test_a_part_keeps_its_letter_when_another_appears_before_it(review):
    unshared = [[0, 1, 2, 3], [0, 1, -1, 3]]
    platforms = [[[0, 1, 2, 2], *unshared], [[0, 0, 2, 2], *unshared]]
    lamps = review(Lamps(list("abcd")).start().front(platforms).end())
    fewer, more = ({p.users[0]: p.label for p in lamps.parts(o) if p.label} for o in lamps.options)
    assert fewer["c"] == more["c"] != more["a"]


def test_a_catalogue_names_the_parts_even_where_two_are_of_one_row(review):
    lamps = Lamps(catalogue={10.0: "S10", 12.0: "S12"})
    lamps = review(lamps.start().front([PLATFORMS[0], PLATFORMS[2]]).end())
    assert [[p.name for p in lamps.parts(o) if p.kind == "shade"] for o in lamps.options] == [
        ["shade S10 (desk)", "shade S10 (bedside)", "shade S12"],
        ["shade S10", "shade S12"],
    ]
