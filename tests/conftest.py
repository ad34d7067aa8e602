from contextlib import chdir

import pytest


@pytest.fixture(scope="session", autouse=True)
def in_an_empty_folder(tmp_path_factory):
    """A model gets a copy of the current folder, and to copy the checkout is slow on Windows."""
    (folder := tmp_path_factory.mktemp("start") / "above" / "here").mkdir(parents=True)
    with chdir(folder):
        yield
