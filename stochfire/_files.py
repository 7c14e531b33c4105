"""Writing files so that a failure leaves nothing half written, and versioned JSON."""

from __future__ import annotations

import contextlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from stochfire.errors import FileError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Refuse a path that cannot be written, before long work is spent on its content."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.is_dir():
        raise FileError(f"Cannot write {path}: it is a folder. Name a file.")
    if target.exists() and not target.is_file():
        raise FileError(f"Cannot write {path}: it is a device or a pipe. Name an ordinary file.")
    if not target.parent.is_dir():
        raise FileError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise FileError(f"Cannot write {path}: its folder is read-only. Choose another.")
    return target


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[IO[bytes]]:
    """A binary file that replaces `path` only if the block finishes."""
    target = check_writable(path)
    draft = target.with_name(f".stochfire-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():  # The earlier file may have been kept private.
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise FileError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file there is unchanged."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_document(path: PathLike, kind: str, version: int, body: Mapping[str, Any]) -> None:
    """Store `body` as JSON that says what it is and in which format version."""
    document = {"format": f"stochfire-{kind}", "format_version": version, **body}
    with atomic_write(path) as file:
        file.write(json.dumps(document, allow_nan=False).encode() + b"\n")


def read_document(path: PathLike, kind: str, newest_version: int) -> dict[str, Any]:
    """Read what `write_document` stored, refusing other kinds and later versions."""
    document = _read_object(path)
    if document.get("format") != f"stochfire-{kind}":
        raise FileError(f"{path} is not a stochfire {kind} file. Check the path.")
    version = document.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise FileError(f"{path} is damaged: it has no valid format version.")
    if version > newest_version:
        raise FileError(
            f"{path} has {kind} format {version}, and this stochfire reads up to "
            f"{newest_version}. Upgrade stochfire."
        )
    return document


def document_kind(path: PathLike) -> str:
    """What a stored file says that it is."""
    return str(_read_object(path).get("format")).removeprefix("stochfire-")


def _read_object(path: PathLike) -> dict[str, Any]:
    try:
        document = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise FileError(
            f"{path} is damaged, or is not JSON that stochfire wrote: {error}"
        ) from error
    return document if isinstance(document, dict) else {}
