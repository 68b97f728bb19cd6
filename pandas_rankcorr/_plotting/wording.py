"""The `labels` of a plot: the text to draw in place of a name."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from .._core.registry import IMPLIED
from .._reading.request import Request
from .._results.figures import as_text
from .._results.relabelling import Relabelling
from .canvas import distinct_labels


class Wording(NamedTuple):
    """As in a `View`, `names` relabels variables and groups, and `words` the package's terms."""

    names: Relabelling
    words: Relabelling

    @classmethod
    def of(cls, labels: Any, request: Request) -> "Wording":
        names = Relabelling.read(labels)
        return cls(names, names.without(request.frame.columns))

    def each(self, names: Iterable[Any], limit: int = 40) -> list[str]:
        """Names that are drawn together. A long name is cut to `limit`, but a label never is."""
        names = list(names)
        labels = self.names.distinct([names])
        both = zip(names, distinct_labels(names, limit), strict=True)
        return [labels.get(name) or text for name, text in both]

    def one(self, name: Any, limit: int = 40) -> str:
        return self.each([name], limit)[0]

    def key(self, parts: Iterable[Any]) -> str:
        """A key of one or more columns, or one of its values, as in "site, id"."""
        return ", ".join(self.names.get(part) or as_text(part) for part in parts)

    def level(self, level: str, method: str = "", *, capital: bool = False) -> str:
        """A level with its estimator, unless that goes without saying."""
        name = self.words.get(level) or self.words.get(level.capitalize())
        name = name or (level.capitalize() if capital else level)
        is_implied = not method or (level, method) in IMPLIED
        return name if is_implied else f"{name} ({self.words.name(method)})"

    def adjustment(self, names: Iterable[str]) -> str:
        listed = ", ".join(self.each(names))
        return f"Adjusted for {listed}" if listed else ""
