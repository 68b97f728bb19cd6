"""A Sphinx extension that writes a page for everything public, under the name that users type.

Autodoc would name a method after its class, as `RankCorrAccessor.clustered`.
"""

import inspect
from collections.abc import Iterator
from pathlib import Path
from textwrap import indent
from typing import Any, NamedTuple

import pandas as pd
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.ext.napoleon import NumpyDocstring

import pandas_rankcorr

FOLDER = "generated"
MARKER = "<!-- The site lists the pages here. -->"
"""Where api.md gets its tables. A comment does not show in the repository."""


class Entry(NamedTuple):
    name: str
    kind: str
    """A directive of Sphinx's Python domain."""
    value: Any

    @property
    def docstring(self) -> str:
        if self.kind == "data":
            return f"Its value in this release is ``{self.value!r}``."
        return inspect.cleandoc(self.value.__doc__)

    @property
    def summary(self) -> str:
        return " ".join(self.docstring.partition("\n\n")[0].split())


def sections() -> dict[str, list[Entry]]:
    accessor = pd.DataFrame().rankcorr
    return {
        "Methods": list(_methods("DataFrame.rankcorr", accessor)),
        "Plots": list(_methods("DataFrame.rankcorr.plot", accessor.plot)),
        "Functions and classes": [_exported(name) for name in _by_name(pandas_rankcorr.__all__)],
    }


def _by_name(names: list[str]) -> list[str]:
    return sorted(names, key=lambda name: (name.startswith("_"), name[0].isupper(), name))


def _methods(prefix: str, accessor: object) -> Iterator[Entry]:
    for name, method in inspect.getmembers(type(accessor), inspect.isfunction):
        if not name.startswith("_"):
            yield Entry(f"{prefix}.{name}", "method", method)


def _exported(name: str) -> Entry:
    value = getattr(pandas_rankcorr, name)
    if inspect.isclass(value):
        kind = "exception" if issubclass(value, BaseException) else "class"
    else:
        kind = "function" if callable(value) else "data"
    return Entry(f"pandas_rankcorr.{name}", kind, value)


def _members(entry: Entry) -> Iterator[Entry]:
    """What a class itself documents. The accessor's methods have pages of their own."""
    if entry.kind != "class" or entry.value is pandas_rankcorr.RankCorrAccessor:
        return
    for name, member in vars(entry.value).items():
        if name.startswith("_") or not member.__doc__:
            continue
        if isinstance(member, property):
            yield Entry(name, "property", member)
        elif inspect.isroutine(member):
            yield Entry(name, "method", getattr(member, "__func__", member))


def _signature(entry: Entry) -> str:
    """Without `self`, and without annotations, which the parameters' descriptions put in words."""
    if entry.kind not in ("method", "function", "class"):
        return ""
    parameters = list(inspect.signature(entry.value).parameters.values())
    if entry.kind == "method":
        del parameters[0]
    return str(inspect.Signature([item.replace(annotation=item.empty) for item in parameters]))


def _description(entry: Entry, config: Config) -> str:
    parts = [str(NumpyDocstring(entry.docstring, config))]
    parts += [_description(member, config) for member in _members(entry)]
    body = indent("\n\n".join(parts), "   ")
    return f".. py:{entry.kind}:: {entry.name}{_signature(entry)}\n\n{body}\n"


def write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir, FOLDER)
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    for entries in sections().values():
        for entry in entries:
            title = f"{entry.name}\n{'=' * len(entry.name)}"
            page = f"{title}\n\n{_description(entry, app.config)}"
            (folder / f"{entry.name}.rst").write_text(page, encoding="utf-8")


def list_pages(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname != "api":
        return
    lines = []
    for title, entries in sections().items():
        lines += [f"## {title}", "", "```{eval-rst}", ".. list-table::", "   :class: api", ""]
        for entry in entries:
            lines += [f"   * - :py:obj:`{entry.name}`", f"     - {entry.summary}"]
        lines += ["", ".. toctree::", "   :hidden:", f"   :caption: {title}", ""]
        lines += [f"   {FOLDER}/{entry.name}" for entry in entries]
        lines += ["```", ""]
    source[0] = source[0].replace(MARKER, "\n".join(lines))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    return {"parallel_read_safe": True}
