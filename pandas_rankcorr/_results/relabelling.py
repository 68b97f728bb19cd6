"""The `labels` of `summary`, `export` and `plot.forest`: the text to show in place of a name."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from .figures import as_text, printable
from .notes_text import facts_in

VERSUS = " vs "
"""The word between two variables, where `difference` names the pair in one cell."""
BETWEEN_KEYS = ", "
"""The mark between the keys of a group, where `difference` names the group in one cell."""


class Relabelling(NamedTuple):
    """The text to print in place of each name of a variable or group, looked up by `str(name)`."""

    texts: dict[str, str]

    @classmethod
    def read(cls, labels: Any) -> "Relabelling":
        """Read the `labels=` dict, from names to printed text, skipping blank or missing texts."""
        if labels is None:
            return cls({})
        if not isinstance(labels, Mapping) or not all(
            isinstance(text, str | bytes) or pd.isna(text) is True for text in labels.values()
        ):
            raise TypeError('labels must be a dict from names to text, as in {"bili": "Bilirubin"}')
        texts = {
            as_text(name): printable(text).strip()
            for name, text in labels.items()
            if isinstance(text, str | bytes) and text.strip()
        }
        return cls({as_code(name): text for name, text in texts.items()} | texts)

    def get(self, name: Any) -> str | None:
        """The label of this name, if it has one."""
        if not self.texts:
            return None
        return self.texts.get(as_text(name)) or self.texts.get(as_code(name))

    def name(self, name: Any) -> str:
        """The label of this name, or else the name itself."""
        return self.get(name) or printable(name)

    def note(self, note: str) -> str:
        """A note with labels for the names that its facts quote. Advice is code, and keeps them."""
        if not (self.texts and note):
            return note
        quoted = {_as_quoted(name): text for name, text in self.texts.items()}
        found = sorted((name for name in quoted if name in note), key=len, reverse=True)
        if not found:
            return note
        names = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, found))})(?!\w)")
        pieces = []
        for fact in facts_in(note):
            advice, _, note = note.partition(fact)
            pieces += [advice, names.sub(lambda name: f"'{quoted[name[0]]}'", fact)]
        return "".join([*pieces, note])

    def without(self, names: Iterable[Any]) -> "Relabelling":
        taken = set(map(as_text, names))
        return Relabelling({name: text for name, text in self.texts.items() if name not in taken})

    def distinct(self, sets: Iterable[Iterable[Any]]) -> "Relabelling":
        """These labels, as "label (name)" wherever two names in one of `sets` would print alike."""
        texts = dict(self.texts)
        for names in sets:
            shown = {as_text(name): self.name(name) for name in names}
            uses = Counter(shown.values())
            for name, text in shown.items():
                if uses[text] > 1 and text != name:
                    texts[name] = f"{text} ({printable(name)})"
        return Relabelling(texts)

    def variables_of(self, pair: Any) -> tuple[str, ...]:
        """The two names in "a vs b". If a name holds "vs" too, the labels tell where it ends."""
        words = str(pair).split(VERSUS)
        cuts = [(VERSUS.join(words[:at]), VERSUS.join(words[at:])) for at in range(1, len(words))]
        return max(cuts, key=lambda cut: sum(name in self.texts for name in cut), default=(*words,))


def _as_quoted(name: str) -> str:
    """A name as a note writes it: in quotes, unless it is a tuple of quoted names."""
    quote = "" if name.startswith("('") else repr(name)[0]
    return f"{quote}{printable(name)}{quote}"


def as_code(name: Any) -> str:
    """The name as text, with 1.0 written as 1, since SPSS gives the codes of groups as floats."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", str(name))
