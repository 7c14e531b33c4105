"""A file's bytes, unpacked from gzip, bzip2, xz, zip and tar within a size limit."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from stochfire._files import PathLike
from stochfire.errors import did_you_mean
from stochfire.networks.readers.faults import Fault, Findings, PastLimit, listed, shown

MAX_BYTES = 4 << 30
MAX_EXPANSION = 100
ANY_EXPANSION_BYTES = 256 << 20
MAX_LAYERS = 4
_BLOCK = 1 << 20
_TRUSTED_BYTES = 16 << 20
_TRUSTED_EXPANSION = 10

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
# RuntimeError is how zipfile asks for a password or refuses a method of compression.
_DAMAGE = (
    *(OSError, EOFError, ValueError, OverflowError, RuntimeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_BESIDE_THE_DATA = re.compile(
    r"(^|/)(__macosx/|\.[^/.]|(readme|licen[cs]e|citation|meta\.|ent\.)[^/]*$)|\.(html?|pdf|md)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Content:
    """The innermost file."""

    name: str
    data: bytes
    limit: int
    """The most bytes that anything within it may unpack to."""
    is_workbook: bool = False

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()


def unpack(path: PathLike, member: str | None, findings: Findings) -> Content:
    """Read a file, and take off each wrapping that its first bytes show."""
    name, data = Path(path).name, _read(path)
    limit = min(MAX_BYTES, max(ANY_EXPANSION_BYTES, MAX_EXPANSION * len(data)))
    for _ in range(MAX_LAYERS + 1):
        wrapping = _wrapping(data)
        try:
            if wrapping is None or (wrapping == "zip" and _is_workbook(data)):
                if member is not None:
                    raise Fault("it is not an archive. Leave out --member.")
                return Content(name, data, limit, is_workbook=wrapping is not None)
            if wrapping in _COMPRESSIONS:
                name = re.sub(r"(?i)\.(gz|gzip|bz2|xz)$", "", name)
                data = _decompress(data, wrapping, limit)
                findings.note("packing", wrapping)
            else:
                name, data = (_from_zip if wrapping == "zip" else _from_tar)(data, member, limit)
                member = None
                findings.tell("packing", f"{shown(name)} from the {wrapping} archive")
        except _DAMAGE as error:
            raise Fault(
                f"its {wrapping} data is damaged, cut short or locked ({error}). "
                "Fetch it again, or unpack it first."
            ) from None
    raise PastLimit(f"it is packed past the limit of {MAX_LAYERS} layers. Unpack it first.")


def read_within(open_stream: Callable[[], Any], packed: int, limit: int) -> bytes:
    """All of a stream. One that swells suspiciously is measured before any more is kept."""
    trusted = max(_TRUSTED_BYTES, _TRUSTED_EXPANSION * packed)
    blocks, size = [], 0
    with open_stream() as stream:
        while block := stream.read(_BLOCK):
            size += len(block)
            check_unpacked_size(size, limit)
            if size <= trusted:
                blocks.append(block)
    return b"".join(blocks) if size <= trusted else read_within(open_stream, size, limit)


def check_unpacked_size(size: int, limit: int) -> None:
    """Refuse content that is larger than `limit` bytes."""
    if size > limit:
        raise PastLimit(
            f"it unpacks past the limit of {limit >> 20:,} MB for a file of its size. "
            "If it is sound, unpack it first."
        )


def _read(path: PathLike) -> bytes:
    file = Path(os.path.expanduser(path))
    too_large = PastLimit(f"it is past the limit of {MAX_BYTES >> 30} GB. Use a smaller network.")
    try:
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise Fault("it is a folder. Name a file in it.")
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise Fault("it is a device. Name an ordinary file.")
        if status.st_size > MAX_BYTES:
            raise too_large
        with file.open("rb") as stream:
            blocks = [stream.read(status.st_size)]
            while block := stream.read(_BLOCK):  # A pipe does not say its size.
                blocks.append(block)
                if len(blocks) * _BLOCK > MAX_BYTES:
                    raise too_large
        return b"".join(blocks)
    except FileNotFoundError:
        hint = ""
        if os.access(file.parent, os.R_OK):
            hint = did_you_mean(file.name, os.listdir(file.parent))
        raise Fault(f"there is no such file.{hint or ' Check the path.'}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise Fault(f"it cannot be opened ({cause}). Check the path and its permissions.") from None


def _wrapping(data: bytes) -> str | None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        return "tar"
    return next((kind for kind, (magic, _) in _COMPRESSIONS.items() if re.match(magic, data)), None)


def _decompress(data: bytes, kind: str, limit: int) -> bytes:
    return read_within(lambda: _COMPRESSIONS[kind][1](io.BytesIO(data)), len(data), limit)


def _is_workbook(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = set(archive.namelist())
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= names:
        raise Fault("it is an xlsb or OpenDocument file. Save it as xlsx or CSV.")
    return "xl/workbook.xml" in names


def _from_zip(data: bytes, member: str | None, limit: int) -> tuple[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        name = _choose([name for name in archive.namelist() if not name.endswith("/")], member)
        check_unpacked_size(archive.getinfo(name).file_size, limit)
        return name, read_within(lambda: archive.open(name), len(data), limit)


def _from_tar(data: bytes, member: str | None, limit: int) -> tuple[str, bytes]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        name = _choose([entry.name for entry in archive if entry.isfile()], member)
        return name, read_within(lambda: archive.extractfile(name), len(data), limit)


def _choose(names: list[str], member: str | None) -> str:
    if not names:
        raise Fault("the archive is empty. Fetch it again.")
    if member is not None:
        found = [name for name in names if member in (name, PurePosixPath(name).name)]
    else:
        found = [name for name in names if not _BESIDE_THE_DATA.search(name)]
        if len(found) > 1:
            found = [name for name in found if re.search(r"(?i)(^|/)out\.|edges[^/]*$", name)]
    if len(found) != 1:
        raise Fault(f"the archive holds {listed(names)}. Name one of them with --member.")
    return found[0]
