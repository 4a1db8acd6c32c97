"""From a text file's bytes to UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import io
import itertools
import mmap
import re
from collections.abc import Iterator

from gblib.tables._encodings import choose_encoding
from gblib.tables._reading import Reading, counted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Other encodings can be valid UTF-8 by chance, but give rare letters, or leave bytes beside them.
_BY_CHANCE = re.compile(
    "[\u0220-\u02af\u0460-\u048f\u0500-\u052f\u0590-\u05af\u0700-\u07ff]"
    "|(?<![^\\W\\d])(?<![\u0300-\u036f])[\u0300-\u036f]|(?<![\u05b0-\u05ea])[\u05b0-\u05c7]"
    "|[\x80-\ud7ff][\udc80-\udcff]|[\udc80-\udcff][\x80-\ud7ff]"
)
_OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed twice",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x89PNG": "a picture",
}


def to_utf8(data: bytes | mmap.mmap, reading: Reading) -> bytes | mmap.mmap:
    if isinstance(data, mmap.mmap) and not reading.encoding:  # It is plain, if its start is text.
        to_utf8(data[:8192], reading)
        return data
    data = data[:]
    for start, kind in _OTHER_FILES.items():
        if data.startswith(start):
            reading.fail(f"this is {kind}. Save the table as CSV or xlsx.")
    encoding = reading.encoding or _marked(data)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            reading.fail(f"it is not {encoding} text ({error}). Give another encoding.")
    elif not data.isascii() and not _is_binary(data[:8192]):
        data, encoding = _unmarked(data, reading)
    reading.found["encoding"] = encoding or "utf-8"
    if codecs.BOM_UTF8[:1] in data:  # Joined exports have a mark at the start of each part.
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.endswith((b"\0", b"\x1a", b"\x1a\n")):
        data = data.rstrip(b"\0\x1a\n")
    head = data[:8192]
    if _is_binary(head):
        reading.fail("this is not a text table. Save it as CSV or xlsx.")
    if re.match(rb'\s*(<[!?a-zA-Z][^>\n]*>\s*<|\[?\s*\{\s*")', head):
        reading.fail("this is HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    if b"\0" in data:  # A logger that loses power leaves these.
        reading.doubt("The file holds NUL bytes. A cell with one inside it is unreadable.")
        data = re.sub(rb"(?m)^\0+|\0+$", b"", data).replace(b"\0", "\ufffd".encode())
    return data


def _is_binary(head: bytes) -> bool:
    return len(re.findall(rb"[\x01-\x08\x0e-\x1f]", head)) > 2 + len(head) / 50


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for zeros, rest, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and rest.count(0) < len(rest) / 10:
            return encoding
    return None


def _unmarked(data: bytes, reading: Reading) -> tuple[bytes, str]:
    try:
        data.decode()
        is_utf8 = True
    except UnicodeDecodeError:
        is_utf8 = False
    marked = data.startswith(codecs.BOM_UTF8)
    if is_utf8 and (marked or not _BY_CHANCE.search(data[:8192].decode(errors="ignore"))):
        return data, "utf-8"
    cells = re.finditer(rb"[^\0-\x1f,;]+", b"".join(itertools.islice(_odd_lines(data), 2000)))
    distinct = dict.fromkeys(cell[0] for cell in cells if not cell[0].isascii())
    sample = b"\n".join(itertools.islice(distinct, 500))
    escaped = sample.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", escaped))
    valid = len(re.findall("[^\0-\x7f]", escaped)) - stray
    if _BY_CHANCE.search(escaped) and valid < 10 * stray:
        valid = 0
    mixed = marked or valid >= 3 * stray > 0
    encoding = None if mixed else choose_encoding(sample, reading, is_utf8 or valid >= stray)
    if encoding is None and is_utf8:
        reading.doubt('Rare letters came out as UTF-8. If wrong, give one such as encoding="gbk".')
        return data, "utf-8"
    if encoding is None:
        text, count = re.subn(
            "[\udc80-\udcff]",
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"),
            data.decode(errors="surrogateescape"),
        )
        reading.doubt(f"Read {counted(count, 'stray byte')} in UTF-8 text as Windows-1252.")
        return text.encode(), "utf-8"
    (reading.note if encoding in ("cp1252", "gb18030") else reading.doubt)(
        f"The file is not UTF-8, and was read as {encoding}. If names look garbled, give the "
        'right one, such as encoding="cp1250".'
    )
    return data.decode(encoding, "replace").encode(), encoding


def _odd_lines(data: bytes) -> Iterator[bytes]:
    return (line for line in io.BytesIO(data) if not line.isascii())
