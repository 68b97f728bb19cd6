"""Choose the writer, and put its bytes on disk all at once or not at all."""

import errno
import os
import shutil
import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from .._reading.labels import show
from .._reading.options import check_flag
from .._warning import warn
from . import excel, html, latex, markdown, word
from .describe import describe
from .document import printable
from .look import Look

WRITERS = {
    ".xlsx": excel.write,
    ".docx": word.write,
    ".tex": latex.write,
    ".md": markdown.write,
    ".html": html.write,
}
AS_PARTS = (".tex", ".html", ".md")
"""The formats that another file can take in."""


def export(
    result: pd.DataFrame,
    path: str | os.PathLike[str],
    look: Look,
    caption: str | None,
    standalone: bool,
) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f'path must be a name such as "table.docx", not a {type(path).__name__}')
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in WRITERS:
        raise ValueError(
            f"cannot tell the format of {target.name!r}; end it in one of {', '.join(WRITERS)}"
        )
    if not isinstance(caption, str | None):
        raise TypeError(f"caption must be text, not {show(caption)}")
    if not check_flag("standalone", standalone) and suffix not in AS_PARTS:
        raise ValueError(
            f"standalone=False is for {', '.join(AS_PARTS)}; leave it out for {suffix}"
        )
    if suffix == ".xlsx":  # before any work, and so without the lines of text
        excel.check_size(len(result) + 1, result.shape[1])
    document, notices = describe(result, look)
    document = replace(document, caption=printable(caption or ""), standalone=standalone)
    content = WRITERS[suffix](document)
    if suffix == ".tex":
        notices += latex.notices(document)
    warn(notices)  # first, since a filter may make it an error
    _replace(target, content)


def _replace(path: Path, content: bytes) -> None:
    """As with any other write, a link is followed and an existing file keeps who may use it."""
    target = path.resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    # Not from `tempfile`, whose files only their owner may read.
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        if target.exists():
            _copy_owners(target, draft)
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error  # keeps its subclass
    finally:
        if draft.exists():
            draft.unlink()


def _copy_owners(source: Path, draft: Path) -> None:
    """As far as this user may: most can set a group of theirs, but no other owner."""
    if hasattr(os, "chown"):
        found = source.stat()
        for owners in ((-1, found.st_gid), (found.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, *owners)
