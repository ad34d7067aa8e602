"""Values as users type them, and as their shells must get them."""

import pytest

from omfamily import StudyError
from omfamily.cli.values import parse_changes, shell_word


def test_changes_are_relative_with_a_sign_and_absolute_without():
    changes = parse_changes(["-20%", "a=b=+2.5 %", "guest house=5e3"], "volume")
    assert [(c.assumption.name, c.amount, c.is_relative) for c in changes] == [
        (None, 0.8, True),
        ("a=b", 1.025, True),
        ("guest house", 5000, False),
    ]


@pytest.mark.parametrize("text", ["20%", "5000", "a=", "a=-5", "a=nan", "a=1e999", "-101%", ""])
def test_a_change_that_could_be_misread_is_refused(text):
    with pytest.raises(StudyError, match=f"--tooling: '{text}' is "):
        parse_changes([text], "tooling")


def test_a_path_is_quoted_for_the_shell_at_hand():
    paths = [r"C:\heaters\study.toml", r"my heaters\study.toml", r"R&D\study.toml"]
    assert [shell_word(p, windows=True) for p in paths] == [
        paths[0],
        *(f'"{p}"' for p in paths[1:]),
    ]
    assert shell_word("my $heaters/study.toml", windows=False) == "'my $heaters/study.toml'"
