"""Find the files that a path means, and get their bytes within the size limit."""

from __future__ import annotations

import bz2
import contextlib
import glob
import gzip
import io
import lzma
import mmap
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gblib._names import suggest
from gblib.tables._reading import MAX_BYTES, Reading, quoted, some

_TABLE = re.compile(r"(?i)[^.~].*\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zst|zip)")
_LARGE_BYTES = 2**23
_KEPT_BYTES = 2 * 10**8  # More is counted before it is kept.


def find_files(given: Any, reading: Reading) -> list[Path]:
    """``given`` is a file, a folder, a pattern, or a list of them."""
    files: list[Path] = []
    try:
        for path in map(Path, [given] if isinstance(given, str | os.PathLike) else given):
            files += _matching(path, reading)
        files = list(dict.fromkeys(files))
        size = sum(file.stat().st_size for file in files)
    except OSError as error:
        raise ValueError(f"Cannot read {given}: {error.strerror}. Check its permissions.") from None
    if not files:
        raise ValueError("The list of files is empty. Give at least one.")
    if size > MAX_BYTES:
        reading.fail(
            f"it has {size / 1e9:.2f} GB, and the limit is {MAX_BYTES / 1e9:g} GB. Export a "
            "shorter period or fewer columns."
        )
    return files


def _matching(path: Path, reading: Reading) -> list[Path]:
    if path.is_file():
        return [path]
    if path.is_dir():
        found = [file for file in sorted(path.iterdir()) if file.name[0] not in ".~"]
        tables = [file for file in found if file.is_file() and _TABLE.fullmatch(file.name)]
        if not tables:
            raise ValueError(f"The folder {path} holds no table. Give a file, or a pattern.")
        if others := [quoted(file.name) for file in found if file not in tables]:
            reading.note(f"Left out of the folder, as no tables: {some(others)}.")
        return tables
    if path.exists():
        raise ValueError(f"{path} is not a file. Give a table, a folder or a pattern.")
    plain = next(parent for parent in (*path.parents, Path()) if parent.is_dir())
    pattern = str(path.relative_to(plain))  # A folder's own name may hold brackets.
    if glob.escape(pattern) != pattern:
        found = sorted(file for file in plain.glob(pattern) if file.name[0] not in ".~")
        if found := [file for file in found if file.is_file()]:
            return found
        raise ValueError(f"No file matches {path}. Check the pattern.")
    names = [file.name for file in path.parent.glob("*.*") if file.is_file()]
    hint = suggest(path.name, names) if names else "Check the path."
    raise ValueError(f"There is no file {path}. {hint}")


def _content(path: Path) -> bytes | mmap.mmap:
    """Large files of plain ASCII stay in large pages of memory, which are quicker to fill."""
    size = path.stat().st_size
    if size < _LARGE_BYTES or not hasattr(mmap, "MADV_HUGEPAGE"):
        return path.read_bytes()
    with path.open("rb") as file:
        if not _is_plain(file.read(2**12), 2**12):
            return path.read_bytes()
        pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
        with contextlib.suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        file.seek(0)
        view = memoryview(pages)
        pieces = (view[start : start + 2**18] for start in range(0, size, 2**18))
        if all(_is_plain(piece, file.readinto(piece)) for piece in pieces):
            return pages
    return path.read_bytes()


def _is_plain(piece: bytes | memoryview, filled: int) -> bool:
    """Whether this needs no decoding: it is ASCII, and its only control signs are tab and LF."""
    signs = np.frombuffer(piece, np.int8)  # Bytes beyond ASCII are negative.
    return filled == len(signs) and signs.min() >= 9 and (signs - 11).view(np.uint8).min() >= 21


def file_bytes(path: Path, reading: Reading) -> bytes | mmap.mmap:
    """The content, unpacked if it is one compressed file."""
    try:
        if isinstance(data := _content(path), mmap.mmap):
            return data
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    try:
        if (packed := _packing(data, reading)) is None:
            return data
        reading.found["compression"], opener = packed
        parts, size = [], 0
        with opener() as stream:
            while part := stream.read(2**22):
                reading.limit_bytes(size := size + len(part))
                parts += [part] if size <= _KEPT_BYTES else []
        if size <= _KEPT_BYTES:
            return b"".join(parts)
        parts.clear()
        with opener() as stream:
            return stream.read()
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as why:
        reading.fail(f"it is damaged, incomplete or locked ({why}). Save it again.")


def _packing(data: bytes, reading: Reading) -> tuple[str, Callable[[], Any]] | None:
    if data.startswith(b"\x1f\x8b"):
        return "gzip", lambda: gzip.open(io.BytesIO(data))
    if re.match(rb"BZh\d1AY&SY", data):
        return "bzip2", lambda: bz2.open(io.BytesIO(data))
    if data.startswith(b"\xfd7zXZ"):
        return "xz", lambda: lzma.open(io.BytesIO(data))
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        import pyarrow as pa

        return "zstd", lambda: pa.CompressedInputStream(pa.BufferReader(data), "zstd")
    if not data.startswith(b"PK\x03\x04"):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if any(re.match(r"xl[/\\]|mimetype$|\[Content_Types", name) for name in archive.namelist()):
        return None
    members = [m for m in archive.infolist() if not re.search(r"/$|(^|/)\.", m.filename)]
    if len(members) != 1:
        reading.fail(f"it packs {len(members)} files. Unpack it, and give one or the folder.")
    reading.limit_bytes(members[0].file_size)
    return "zip", lambda: archive.open(members[0])
