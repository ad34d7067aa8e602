"""Uninterrupted runs of the cans, which the tests of the command share."""

import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from commands import ALL_STAGES, RUN, Outcome, front_in, omfamily, write_study


class Finished(NamedTuple):
    folder: Path
    outcome: Outcome
    front: dict
    calls: int  # of the model

    def copy_to(self, folder):
        """Write the study and these results in `folder`, and return the results' folder."""
        return Path(shutil.copytree(self.folder / "out", write_study(folder) / "out"))


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    return _finish(tmp_path_factory.mktemp("finished"), RUN)


@pytest.fixture(scope="session")
def searched(tmp_path_factory):
    return _finish(tmp_path_factory.mktemp("searched"), ALL_STAGES)


def _finish(folder, arguments):
    outcome = omfamily(write_study(folder, "print('call', count)"), *arguments)
    return Finished(folder, outcome, front_in(folder), outcome.err.count("call "))
