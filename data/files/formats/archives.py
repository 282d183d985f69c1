"""Compressed files, opened only as far as the size limit."""

from __future__ import annotations

import gzip
import io
import lzma
import zipfile
import zlib

from ....errors import BrmacroError, quoted
from .decoding import MOST_BYTES, check_size

_GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError)


def unpacked(content: bytes, origin: str) -> bytes:
    """The one file in a gzip or zip archive. Anything else, an xlsx included, is returned as it is."""
    try:
        if content.startswith(_GZIP):
            with gzip.open(io.BytesIO(content)) as file:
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
