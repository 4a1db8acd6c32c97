"""The public modules of gblib, each of which has a page in ``docs/api``."""

from __future__ import annotations

from gblib._paths import PACKAGE

_NOT_PAGES = ("gblib.book", "gblib.plants", "gblib.cli", "gblib.your_data")


def public_modules() -> list[str]:
    def below(package: str) -> list[str]:
        folder = PACKAGE.joinpath(*package.split(".")[1:])
        files = [*folder.glob("[!_]*.py"), *(f.parent for f in folder.glob("[!_]*/__init__.py"))]
        return sorted(f"{package}.{file.stem}" for file in files)

    methods = [name for name in below("gblib") if name not in _NOT_PAGES]
    return [*methods, "gblib.book.page", *below("gblib.plants")]
