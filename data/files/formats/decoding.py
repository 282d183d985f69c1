"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ....errors import BrmacroError, Notice, notify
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
        en = f"The text was read as Windows-1252. If accents look wrong, use {spelled('encoding', 'NAME')}."
        pt = "O texto foi lido como Windows-1252. Se os acentos saírem errados, use --encoding NOME."
        notify(Notice(en, pt).about(Path(origin).name))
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
