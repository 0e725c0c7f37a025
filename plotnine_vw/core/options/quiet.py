"""Keeping other libraries' warnings from the user, in a way that threads can share."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_lock, _saved = threading.Lock(), ExitStack()
_users = 0


@contextmanager
def quietly() -> Iterator[None]:
    """
    Ignore all warnings for a while.

    Python's filters are global, so threads that each saved and restored them would leave them
    wrong. Here the first to enter saves them, and the last to leave restores them. Warnings
    are recorded too, since statsmodels puts filters of its own before ours when it is imported.
    """
    global _users
    with _lock:
        if not _users:
            _saved.enter_context(warnings.catch_warnings(record=True))
            warnings.simplefilter("ignore")
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _saved.close()
