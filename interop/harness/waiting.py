"""Waiting for a condition, never for a fixed time."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

PATIENCE = 60.0


def wait_for(probe: Callable[[], T | None], describe: Callable[[], str]) -> T:
    """Return the first true value that `probe` gives, or fail with what `describe` says."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        if value := probe():
            return value
        time.sleep(0.02)
    raise TimeoutError(f"gave up waiting for {describe()}")
