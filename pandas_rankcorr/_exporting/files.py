"""Choose the writer, and put its bytes on disk all at once or not at all."""

import errno
import os
import shutil
import uuid
from pathlib import Path

import pandas as pd

from .._warning import warn
from . import excel, html, latex, markdown, word
from .describe import describe

WRITERS = {
    ".xlsx": excel.write,
    ".docx": word.write,
    ".tex": latex.write,
    ".md": markdown.write,
    ".html": html.write,
}


def export(result: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f'path must be a name such as "table.docx", not a {type(path).__name__}')
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in WRITERS:
        raise ValueError(
            f"cannot tell the format of {target.name!r}; end it in one of {', '.join(WRITERS)}"
        )
    document, notices = describe(result)
    content = WRITERS[suffix](document)
    if suffix == ".tex":
        notices += latex.notices(document)
    warn(notices)  # first, since a filter may make it an error
    _replace(target, content)


def _replace(path: Path, content: bytes) -> None:
    """As with any other write, a link is followed and an existing file keeps its permissions."""
    target = path.resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    # Not from `tempfile`, whose files only their owner may read.
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error  # keeps its subclass
    finally:
        if draft.exists():
            draft.unlink()
