"""Writes a file whole or not at all, since a part of an export would look like all of it."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from uuid import uuid4

from quadchase.errors import StoreError


def write_whole(path: Path, chunks: Iterable[bytes], store: Path | None) -> None:
    if store and path.exists() and path.samefile(store):
        raise StoreError(f"{path} is the store itself", hint="export to another file")
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        with path.open("wb") as stream:
            stream.writelines(chunks)
        return
    target = path.resolve()
    draft = target.with_name(f".{uuid4().hex}.part")
    try:
        with draft.open("xb") as stream:
            stream.writelines(chunks)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None  # The draft's name would tell nothing.
    finally:
        draft.unlink(missing_ok=True)
