"""A LaTeX document, or a part of one, which needs only packages that every installation has."""

import re
import unicodedata

from .._warning import shortlist
from .document import MINUS, Cell, Document, Padding, Run, rows_of, runs_of
from .page import GAP, LATIN_MODERN, MARGIN, Panel, lay_out

_SYMBOLS = """
    ∞ infty  ≤ leq  ≥ geq  ≠ neq  ≈ approx  → rightarrow  ← leftarrow  ↑ uparrow  ↓ downarrow
    \N{MICRO SIGN} mu  \N{INCREMENT} Delta  ϵ epsilon  ϕ phi  ϑ vartheta
"""
_LOWER = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho
    varsigma sigma tau upsilon varphi chi psi omega"""
_UPPER = """A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P
    Sigma Sigma T Upsilon Phi X Psi Omega"""
_MATH = {
    **dict(zip(_SYMBOLS.split()[::2], _SYMBOLS.split()[1::2], strict=True)),
    **{chr(ord("\N{GREEK SMALL LETTER ALPHA}") + at): n for at, n in enumerate(_LOWER.split())},
    **{chr(ord("\N{GREEK CAPITAL LETTER ALPHA}") + at): n for at, n in enumerate(_UPPER.split())},
}

REPLACEMENTS = {
    # A Greek letter that looks like a Latin one has no command.
    **{char: rf"$\{name}$" if len(name) > 1 else name for char, name in _MATH.items()},
    **{chr(0x2080 + digit): rf"\textsubscript{{{digit}}}" for digit in range(10)},
    **{char: rf"\textsuperscript{{{n}}}" for n, char in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # At the start of a row, the end of the row before would take these as its options.
    **{char: f"{{{char}}}" for char in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    MINUS: "$-$",
    "\N{SUPERSCRIPT MINUS}": r"\textsuperscript{$-$}",
    "\N{SUPERSCRIPT PLUS SIGN}": r"\textsuperscript{+}",
}

KNOWN = re.compile(
    "[ -~\xa0-\u0125\u0128-\u0137\u0139-\u013e\u0141-\u0148\u014a-\u0165\u0168-\u017e"
    "\u0218-\u021b\u2013\u2014\u2018-\u201a\u201c-\u201e\u2020-\u2022\u2026\u2030\u20ac\u2122]"
)
"""The other characters that pdflatex can set: most Latin letters, and common punctuation."""

_STYLES = {"italic": "textit", "bold": "textbf", "raised": "textsuperscript"}

LONGEST_WORD = 16
"""A longer word may break anywhere, if that alone keeps it in its column."""


def write(document: Document) -> bytes:
    page = lay_out(document, LATIN_MODERN)
    turned = ",landscape" if page.turned else ""
    opening = [
        r"\documentclass{article}",
        rf"\usepackage[a4paper{turned},margin={MARGIN}pt]{{geometry}}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage{lmodern}",
        r"\usepackage{array,booktabs,longtable}",
        *(_stand_in(char) for char in _unknown(document)),
        r"\pagestyle{empty}",
        r"\begin{document}",
    ]
    needs = r"% This needs \usepackage[T1]{fontenc} and \usepackage{array,booktabs,longtable}."
    lines = [
        *(opening if document.standalone else [needs]),
        r"\begingroup",
        rf"\fontsize{{{page.font_size}}}{{{1.25 * page.font_size:g}}}\selectfont",
        rf"\setlength{{\tabcolsep}}{{{GAP / 2 * page.font_size:.2f}pt}}",
        r"\setlength{\LTleft}{0pt}\setlength{\LTpost}{0.5em}",
        r"\setlength{\parindent}{0pt}\setlength{\parskip}{0.3em}\raggedright",
    ]
    for at, panel in enumerate(page.panels):
        lines += _table(document, panel, page.font_size, continued=at > 0)
    lines += [rf"{_styled(runs)}\par" for runs in document.paragraphs()]
    closing = [r"\end{document}"] if document.standalone else []
    return "\n".join([*lines, r"\endgroup", *closing, ""]).encode()


def notices(document: Document) -> list[str]:
    if unknown := _unknown(document):
        effect = "print code points such as [U+4E2D] instead" if document.standalone else "stop"
        return [
            f"pdflatex has no glyph for {shortlist(map(repr, unknown))}, and will {effect}; "
            "rename these labels, or export to .docx"
        ]
    return []


def _table(document: Document, panel: Panel, font_size: int, *, continued: bool) -> list[str]:
    lines = [r"\begin{longtable}{"]
    for column, width in zip(panel.columns, panel.widths, strict=True):
        align = r"\centering" if column.is_numeric else r"\raggedright"
        lines.append(rf"  >{{{align}\arraybackslash\hspace{{0pt}}}}p{{{width * font_size:.1f}pt}}")
    lines.append("}")
    if continued:
        lines.append(rf"\multicolumn{{{len(panel.columns)}}}{{l}}{{\textit{{Continued}}}} \\")
    headers = " & ".join(_styled(runs_of(column.header)) for column in panel.columns)
    head = [r"\toprule", rf"{headers} \\", r"\midrule"]
    label = rf"\label{{{document.label}}}" if document.label else ""
    if continued or not (document.caption or label):
        # Every longtable takes a number, with a caption or not.
        ending = [r"\end{longtable}", r"\addtocounter{table}{-1}"]
    else:
        ending = [r"\end{longtable}"]
        lines += [_caption(document, label), *head, r"\endfirsthead"]
    lines += [*head, r"\endhead", r"\bottomrule", r"\endfoot"]
    for at, row in enumerate(rows_of(panel.columns)):
        if at in document.group_starts:
            lines.append(r"\addlinespace")
        lines.append(" & ".join(_cell(*padded) for padded in row) + r" \\")
    return lines + ending


def _caption(document: Document, label: str) -> str:
    """The row above a longtable's rules, which holds the caption and the `\\label` command."""
    lines = [_styled([line]) for line in document.caption]
    # A manuscript numbers its tables, unless the caption has a line for its own number.
    if lines and not document.standalone and document.caption[0].style != "bold":
        return rf"\caption{{{lines[0]}}}{label} \\"
    text = "".join(rf"{line}\endgraf" for line in lines)
    return rf"\noalign{{{label}{text}\smallskip}}"


def _styled(runs: list[Run]) -> str:
    texts = ((_STYLES.get(run.style), _escape(run.text)) for run in runs)
    return "".join(rf"\{command}{{{text}}}" if command else text for command, text in texts)


def _cell(cell: Cell, padding: Padding) -> str:
    if not cell.is_number:
        return _escape(cell.text) + _raised(cell.marks)
    left, text, right = (
        _escape(part, is_number=True) for part in (padding.left, cell.text, padding.right)
    )
    if cell.bold:  # not \textbf, whose extended letters would outgrow the column
        text = rf"{{\fontseries{{b}}\selectfont {text}}}"
    return _phantom(left) + text + _raised(cell.marks) + _phantom(right + _raised(padding.marks))


def _phantom(text: str) -> str:
    return rf"\phantom{{{text}}}" if text else ""


def _raised(letters: str) -> str:
    return rf"\textsuperscript{{{letters}}}" if letters else ""


def _escape(text: str, *, is_number: bool = False) -> str:
    words = []
    for word in unicodedata.normalize("NFC", text).split(" "):
        joint = r"\penalty100{}" if len(word) > LONGEST_WORD and not is_number else ""
        words.append(joint.join(REPLACEMENTS.get(char, char) for char in word))
    # Two hyphens would become a dash, and two commas a quotation mark.
    return re.sub(r"([-,])(?=\1)", r"\1{}", ("~" if is_number else " ").join(words))


def _unknown(document: Document) -> list[str]:
    """The characters of the document that pdflatex cannot set."""
    lines = [document.caption, *document.paragraphs()]
    lines += [runs_of(column.header) for column in document.columns]
    texts = [run.text for runs in lines for run in runs]
    texts += [cell.text for column in document.columns for cell in column.cells]
    used = set(unicodedata.normalize("NFC", " ".join(texts)))
    return sorted(char for char in used - REPLACEMENTS.keys() if not KNOWN.match(char))


def _stand_in(char: str) -> str:
    """The declaration that makes pdflatex print a character's code point, and not stop at it.

    The character stays in the source, for an engine and a font that have it.
    """
    code = f"{ord(char):04X}"
    command = r"\DeclareUnicodeCharacter"
    return rf"\ifdefined{command}{command}{{{code}}}{{{{[U+{code}]}}}}\fi"
