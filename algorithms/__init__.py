"""The methods, on plain arrays. Nothing here uses Ray, reads a file or prints."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__" or name in __dir__():
            return getattr(importlib.import_module(".public", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(importlib.import_module(".public", __name__).__all__)
