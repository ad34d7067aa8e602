"""Time chosen methods in a real run. Unlike a profiler, this leaves the rest at full speed."""

import time
from collections.abc import Callable
from functools import wraps
from typing import Any


class Stopwatch:
    """Adds up the time spent in the methods that it watches."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def watch(self, owner: type, name: str) -> None:
        method: Callable[..., Any] = getattr(owner, name)

        @wraps(method)
        def timed(*args: Any, **kwargs: Any) -> Any:
            began = time.perf_counter()
            try:
                return method(*args, **kwargs)
            finally:
                self.seconds += time.perf_counter() - began

        setattr(owner, name, timed)
