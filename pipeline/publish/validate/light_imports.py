"""Keeps a library from importing what it will not use. A module that is already imported is left as it is."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


@contextmanager
def without(*names: str) -> Iterator[None]:
    """Within the block, these packages seem not to be installed."""
    with _standing_in(dict.fromkeys(names)):
        yield


@contextmanager
def deferred(name: str) -> Iterator[None]:
    """Within the block, `import name` gives a module that imports the real one when it is first used, later."""
    with _standing_in({name: _Deferred(name)}):
        yield


class _Deferred(ModuleType):
    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # `inspect` asks every module for its file
            raise AttributeError(attribute)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), attribute)


@contextmanager
def _standing_in(modules: dict[str, Any]) -> Iterator[None]:
    absent = {name: module for name, module in modules.items() if name not in sys.modules}
    sys.modules.update(absent)
    try:
        yield
    finally:
        for name, module in absent.items():
            if sys.modules.get(name) is module:
                sys.modules.pop(name, None)
