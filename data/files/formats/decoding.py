"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from ....errors import BrmacroError, notify, quoted
from ....translation import translated
from ..options import check_encoding, spelled

MEGABYTE = 2**20
MOST_BYTES = 512 * MEGABYTE

# UTF-32 comes first because its mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LEGACY = "cp1252"

files_read: set[Path] = set()
"""By this process. No run may lose one of them among its outputs."""
ZIP = b"PK\x03\x04"
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError)


def read_text(path: Path, encoding: str | None = None, most_bytes: int = MOST_BYTES) -> str:
    """The text of a file, without its byte-order mark and with "\\n" line ends."""
    text = decode(read_bytes(path, most_bytes), str(path), encoding)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, most_bytes: int = MOST_BYTES) -> bytes:
    path = Path(path)
    try:
        if path.is_dir():
            raise BrmacroError(f"{path} is a folder. Name a file in it.")
        size = path.stat().st_size
        check_size(size, most_bytes, str(path))
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            content = file.read() if size else file.read(most_bytes + 1)
    except BrmacroError:
        raise
    except FileNotFoundError:
        raise BrmacroError(f"The file {path} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise BrmacroError(f"{path} cannot be opened: {cause}. Check its name and permissions.") from None
    check_size(len(content), most_bytes, str(path))
    files_read.add(path.resolve())
    return content


def check_size(size: int, most_bytes: int, subject: str) -> None:
    if size > most_bytes:
        limit = f"{most_bytes // MEGABYTE} MB" if most_bytes >= MEGABYTE else f"{most_bytes:,} bytes"
        raise BrmacroError(f"{subject} is larger than the limit of {limit}. Keep only what you need in it.")


def decode(content: bytes, origin: str, encoding: str | None = None) -> str:
    if encoding is not None:
        check_encoding(encoding)
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise BrmacroError(
                f"{origin}, row {row}: the text is not valid {known}, so the file is damaged or has another "
                f"encoding. Save it again as UTF-8, or use {spelled('encoding', 'NAME')}."
            ) from None
        text, known = _decode_mixed(content), _LEGACY
    if "\0" in text or len(_CONTROL.findall(text, 0, 4096)) > max(4, min(len(text), 4096) // 50):
        raise BrmacroError(f"{origin} holds binary data, not text. Save or download it again.")
    if known == _LEGACY and not encoding:
        notify(translated("file.legacy_encoding", option=spelled("encoding", "NAME")).about(Path(origin).name))
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2048]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_mixed(content: bytes) -> str:
    """Line by line, since rows added by another program may be in another encoding than the header."""
    lines = content.splitlines(keepends=True)
    return "".join(line.decode("ascii") if line.isascii() else _decode_line(line) for line in lines)


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode(_LEGACY, errors="replace")


def unpacked(content: bytes, origin: str) -> bytes:
    """The one file in a compressed file or a zip archive. Anything else, an xlsx included, is returned as it is."""
    try:
        if opener := next((own for mark, own in _COMPRESSED.items() if re.match(mark, content)), None):
            with opener(io.BytesIO(content)) as file:
                content = file.read(MOST_BYTES + 1)
            check_size(len(content), MOST_BYTES, f"{origin}, once unpacked,")
        if content.startswith(ZIP):
            content = _from_zip(content, origin)
        # A workbook that was zipped must meet the limit as well.
        return _from_zip(content, origin) if content.startswith(ZIP) else content
    except BrmacroError:
        raise
    except _DAMAGE:
        raise BrmacroError(f"{origin} is damaged or truncated. Download or save it again.") from None


def _from_zip(content: bytes, origin: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        check_size(sum(member.file_size for member in members), MOST_BYTES, f"{origin}, once unpacked,")
        if any(member.flag_bits & 1 for member in members):
            raise BrmacroError(f"{origin} is protected by a password. Unpack it and name the file inside.")
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return content
        members = [member for member in members if "readme" not in member.filename.casefold()]
        if len(members) != 1:
            names = quoted(member.filename for member in members) or "no data"
            raise BrmacroError(f"{origin} is an archive of {names}. Unpack it and name one file.")
        return archive.read(members[0])
