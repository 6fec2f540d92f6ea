"""A setting of the whole process that calls in several threads may need at once."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Generic, TypeVar

_T = TypeVar("_T")


class ProcessSetting(Generic[_T]):
    """Decorates a context manager, which the first caller then enters and the last one leaves.

    Attributes:
        value: what it yielded, while anyone is inside.
    """

    def __init__(self, setting: Callable[[], AbstractContextManager[_T]]) -> None:
        self._setting, self._stack = setting, ExitStack()
        self._users, self._lock = 0, threading.Lock()
        self.value: _T | None = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self.value = self._stack.enter_context(self._setting())
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._stack.close()
                    self.value = None
