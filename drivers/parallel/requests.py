"""Answer what jobs ask of the model, in one batch for each kind of request."""

from typing import Any

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space, ValuesRequest


def answer_requests(space: Space, evaluator: Evaluator, requests: list[Any]) -> list[Any]:
    """A ValuesRequest gets a response table, and (products, z, x) a Linearisation."""
    plain = [request for request in requests if isinstance(request, ValuesRequest)]
    sloped = [request for request in requests if not isinstance(request, ValuesRequest)]
    with np.errstate(all="ignore"):
        tables = iter(_values(evaluator, plain) if plain else ())
        points = iter(_linearisations(space, evaluator, sloped) if sloped else ())
    return [next(tables if isinstance(request, ValuesRequest) else points) for request in requests]


def _values(evaluator: Evaluator, requests: list[ValuesRequest]) -> list[np.ndarray]:
    batch = evaluator.values(*map(np.concatenate, zip(*requests, strict=True)))
    return [batch[rows] for rows in _slices(requests)]


def _linearisations(space: Space, evaluator: Evaluator, requests: list[Any]) -> list[Linearisation]:
    products, z, x = map(np.concatenate, zip(*requests, strict=True))
    batch = space.linearise(products, z, x, *evaluator(products, x))
    return [batch] if len(requests) == 1 else [batch.take(rows) for rows in _slices(requests)]


def _slices(requests: list[Any]) -> list[slice]:
    ends = np.cumsum([len(request[0]) for request in requests]).tolist()
    return [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
