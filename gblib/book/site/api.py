"""The public modules of gblib, and how autodoc writes their pages in ``docs/api``."""

from __future__ import annotations

import inspect
import re
from typing import Any

from gblib._paths import PACKAGE

_NOT_PAGES = ("gblib.book", "gblib.plants", "gblib.cli", "gblib.your_data")


def public_modules() -> list[str]:
    def below(package: str) -> list[str]:
        folder = PACKAGE.joinpath(*package.split(".")[1:])
        files = [*folder.glob("[!_]*.py"), *(f.parent for f in folder.glob("[!_]*/__init__.py"))]
        return sorted(f"{package}.{file.stem}" for file in files)

    methods = [name for name in below("gblib") if name not in _NOT_PAGES]
    return [*methods, "gblib.book.page", *below("gblib.plants")]


def skip_generated(app: object, what: str, name: str, member: Any, *_: Any) -> bool | None:
    """Leave out the methods that scikit-learn adds to each estimator."""
    generated = inspect.isfunction(member) and member.__module__.startswith("sklearn")
    return True if generated or (name.startswith("set_") and name.endswith("_request")) else None


def hide_private_fields(
    app: object, what: str, name: str, member: Any, options: Any, signature: str | None, result: Any
) -> tuple[str, Any] | None:
    """Leave a dataclass's private fields out of its signature."""
    return (re.sub(r", _\w+(=[^,)]*)?", "", signature), result) if signature else None


def keep_colons(
    app: object, what: str, name: str, member: Any, options: Any, lines: list[str]
) -> None:
    """Napoleon takes a property's words before a colon for its type, so give it an empty one.

    It reads a docstring twice, in NumPy's style and in Google's, and takes a type each time.
    """
    if what in ("property", "attribute", "data") and lines and ": " in lines[0]:
        lines[0] = f": : {lines[0]}"
