"""What a file is, told from its bytes: its format, its encoding, and the files inside a zip."""

import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Literal

from documents import limits
from documents.errors import DocumentError, TooLargeError
from matching.errors import quoted
from matching.limits import MIB

Format = Literal["xml", "json", "csv", "xlsx", "zip"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as XLSX or CSV",
    b"%PDF": "a PDF: send the table as XLSX or CSV",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']((?:iso-8859|windows)-\d+)""", re.I)
# Bytes that Windows-1252 lacks, or more accents in a row than a Western word has.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|([\xa1-\xff])(?!\1)[\xa1-\xff]{3}")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, NotImplementedError)


def load(path: Path) -> bytes:
    """A file's bytes. One that is too large is refused unread, if its size can be known."""
    with path.open("rb") as file:
        if path.stat().st_size <= limits.FILE_BYTES:
            data = file.read(limits.FILE_BYTES + 1)
            if len(data) <= limits.FILE_BYTES:
                return data
    raise TooLargeError(f"the file is over the limit of {limits.FILE_BYTES // MIB} MiB: split it")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark; failing those, Windows-1252."""
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise DocumentError(
                f"the file is {wide.upper()} text, but cut short or damaged"
            ) from None
        declared = _DECLARED.match(data)
        if not declared and b"\0" not in data.rstrip(b"\0"):
            _check_western(data)
        try:
            text = data.removeprefix(codecs.BOM_UTF8).decode(
                declared[1].decode() if declared else "cp1252", "replace"
            )
        except LookupError:
            raise DocumentError("the file declares an unknown encoding: save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise DocumentError("the file is neither text, nor XLSX, nor a zip")
    return text


def _check_western(data: bytes) -> None:
    """Another code page would decode too, and garble every name."""
    if found := _NOT_WESTERN.search(data, len(codecs.BOM_UTF8) * data.startswith(codecs.BOM_UTF8)):
        line = data.count(b"\n", 0, found.start()) + 1
        raise DocumentError(
            f"line {line}: the file is neither UTF-8 nor Windows-1252: save it as UTF-8"
        )


def format_of(data: bytes) -> Format:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        names = _open(data).namelist()
        if "content.xml" in names and "mimetype" in names:
            raise DocumentError("the file is an OpenDocument one: save it as XLSX or CSV")
        return "xlsx" if "[Content_Types].xml" in names else "zip"
    if data.startswith(b"\x1f\x8b"):
        return "zip"
    for mark, what in _FOREIGN.items():
        if data.startswith(mark):
            raise DocumentError(f"the file is {what}")
    start = data[:65536].decode(_wide_encoding(data) or "utf-8", "ignore").lstrip("\ufeff \t\r\n")
    if not start and len(data) <= 65536:
        raise DocumentError("the file is empty")
    if start.startswith("<"):
        return "xml"
    return "json" if re.match(r'\{|\[\s*[\[\]{"\d]', start) else "csv"


def _open(data: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(data))
    except (*_DAMAGE, ValueError):
        raise DocumentError("the file is a zip or XLSX, but cut short or damaged") from None


def open_zip(data: bytes, most_bytes: int = limits.UNZIPPED_BYTES) -> zipfile.ZipFile:
    """A zip that is within the limits. `zipfile` yields no more than the sizes that it declares."""
    archive = _open(data)
    entries = archive.infolist()
    if len(entries) > limits.ZIP_MEMBERS:
        raise TooLargeError(f"the zip holds more than the limit of {limits.ZIP_MEMBERS:,} files")
    _check_size(sum(entry.file_size for entry in entries), len(data), most_bytes)
    if any(entry.flag_bits & 1 for entry in entries):
        raise DocumentError("the zip needs a password: send it without one")
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
        raise DocumentError("the zip uses an unusual compression: make it again with Deflate")
    return archive


def _most_unzipped(zipped: int, most_bytes: int) -> int:
    return min(most_bytes, max(limits.ZIP_RATIO_FROM_BYTES, zipped * limits.ZIP_RATIO))


def _check_size(size: int, zipped: int, most_bytes: int) -> None:
    if size > _most_unzipped(zipped, most_bytes):
        most = f"{most_bytes // MIB} MiB, or {limits.ZIP_RATIO} times its own size"
        raise TooLargeError(f"unzipped, the file is over the limit of {most}: split it")


def extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    try:
        with archive.open(entry) as member:
            return member.read(entry.file_size + 1)
    except (*_DAMAGE, ValueError):
        raise DocumentError(f"{quoted(entry.filename)} in the zip is damaged") from None


def members(data: bytes, most_bytes: int = limits.UNZIPPED_BYTES) -> Iterator[tuple[str, bytes]]:
    """Each file of a zip with its name, or else the file itself with no name."""
    if format_of(data) != "zip":
        if data.startswith(b"PK\x03\x04"):
            open_zip(data, most_bytes)
        yield "", data
        return
    found = False
    for name, member in _unzipped(data, most_bytes):
        found = True
        if member.startswith((b"PK\x03\x04", b"\x1f\x8b")):
            if format_of(member) == "zip":
                raise DocumentError(f"{name} is a zip inside a zip: unpack it first")
            most_bytes -= sum(entry.file_size for entry in open_zip(member, most_bytes).infolist())
        yield name, member
    if not found:
        raise DocumentError("the zip holds no file")


def check_unzipped(data: bytes, most_bytes: int) -> None:
    """Hold a file to a lower limit than the readers' own."""
    for _ in members(data, most_bytes):
        pass


def _unzipped(data: bytes, most_bytes: int) -> Iterator[tuple[str, bytes]]:
    if data.startswith(b"\x1f\x8b"):
        try:
            inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(
                _most_unzipped(len(data), most_bytes) + 1
            )
        except _DAMAGE:
            raise DocumentError("the file is gzipped, but cut short or damaged") from None
        _check_size(len(inner), len(data), most_bytes)
        yield "", inner
        return
    archive = open_zip(data, most_bytes)
    for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
        parts = PurePosixPath(entry.filename).parts
        if parts and not entry.is_dir() and not any(map(is_litter, parts)):
            yield quoted(entry.filename), extract(archive, entry)


def is_litter(name: str) -> bool:
    """Whether a name is one of those that desktops and editors leave beside people's files."""
    hidden = name.startswith((".", "~$")) and name != ".."
    return hidden or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")
