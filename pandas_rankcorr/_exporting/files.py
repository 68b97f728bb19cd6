"""Choose the writer, and put its bytes on disk all at once or not at all."""

import errno
import os
import re
import shutil
import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._reading.labels import show
from .._reading.options import check_flag
from .._results.figures import printable
from .._results.view import View
from .._warning import warn
from . import excel, html, latex, markdown, word
from .describe import describe
from .document import Run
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
WITH_LABEL = (".tex", ".html")
_NUMBERED = re.compile(
    r"((?:Supplement\w+ |Appendix )?e?Tab\w+ (?:[A-Z]?\d+(?:\.\d+)*[A-Za-z]?|[IVX]+))\b[.:]?(.*)"
)
"""A caption that starts with the table's number, such as "Table 1." or "Table S2:"."""


def export(
    result: pd.DataFrame,
    path: str | os.PathLike[str],
    look: Look,
    *,
    labels: Any,
    caption: str | None,
    standalone: bool,
    methods: bool,
    label: str | None,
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
    with_methods = bool(check_flag("methods", methods))
    if label is not None:
        _check_label(label, suffix)
    if result.empty:
        raise ValueError("there is nothing to export: the frame has no rows or no columns")
    if suffix == ".xlsx":  # before any work, and so without the lines of text
        excel.check_size(len(result) + 1, result.shape[1])
        look = replace(look, keeps_constants=True)
    document, notices = describe(result, View(result, labels), look, with_methods=with_methods)
    lines = _caption(printable(caption or "").strip(), look)
    document = replace(document, caption=lines, label=label or "", standalone=standalone)
    content = WRITERS[suffix](document)
    if suffix == ".tex":
        notices += latex.notices(document)
    warn(notices)  # first, since a filter may make it an error
    _replace(target, content)


def _check_label(label: Any, suffix: str) -> None:
    if not (isinstance(label, str) and re.fullmatch(r"[\w:./+-]+", label)):
        raise ValueError(
            f'label must be a key for cross-references with no spaces, as in "tab:arms", not '
            f"{show(label)}; to rename variables, use labels="
        )
    if suffix not in WITH_LABEL:
        raise ValueError(f"label= is for {' and '.join(WITH_LABEL)}; leave it out for {suffix}")


def _caption(text: str, look: Look) -> list[Run]:
    """The lines above the table. APA style has the number in bold, over the title in italics."""
    lines = [Run(text)]
    if look.style == "apa":
        numbered = _NUMBERED.fullmatch(text)
        number, title = numbered.groups() if numbered else ("", text)
        lines = [Run(number, "bold"), Run(title.strip(), "italic")]
    return [line for line in lines if line.text]


def _replace(path: Path, content: bytes) -> None:
    """Write the file in one step. A link is followed, and an old file keeps its permissions."""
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
    """Give the `draft` the group and the owner of the `source`, as far as this user may."""
    if hasattr(os, "chown"):
        found = source.stat()
        for owners in ((-1, found.st_gid), (found.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, *owners)
