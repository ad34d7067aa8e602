"""Answer what jobs ask of the model, in one batch for each kind of request."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space, ValuesRequest


class SlopesRequest(NamedTuple):
    """What a job yields to be sent the response table and its Jacobians, in their own units."""

    products: np.ndarray
    x: np.ndarray


def answer_requests(space: Space, evaluator: Evaluator, requests: list[Any]) -> list[Any]:
    """A ValuesRequest gets a response table, and (products, z, x) a Linearisation."""
    answers: dict[type, Iterator[Any]] = {}
    with np.errstate(all="ignore"):
        for kind in dict.fromkeys(map(type, requests)):
            own: list[Any] = [request for request in requests if type(request) is kind]
            if kind is ValuesRequest:
                answers[kind] = iter(_values(evaluator, own))
            elif kind is SlopesRequest:
                answers[kind] = iter([evaluator(*request) for request in own])
            else:
                answers[kind] = iter(_linearisations(space, evaluator, own))
    return [next(answers[type(request)]) for request in requests]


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
