"""Users' text as LaTeX that pdflatex sets with its default fonts, and never runs."""

import re
import unicodedata

_SIGNS = {
    "#": r"\#",
    "$": r"\$",
    "%": r"\%",
    "&": r"\&",
    "_": r"\_",
    "{": r"\{",
    "}": r"\}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",  # so that `--` is no dash
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
    "§": r"\S{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "æ": r"\ae{}",
}
_MATH = {
    **{sign: sign for sign in "<>|"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{sign: f"_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    "←": r"\gets",
    "→": r"\to",
    "≠": r"\neq",
    "≤": r"\leq",
    "≥": r"\geq",
    "−": "-",
    "±": r"\pm",
    "×": r"\times",
    "·": r"\cdot",
    "∅": r"\emptyset",
    "∈": r"\in",
    "∞": r"\infty",
    "λ": r"\lambda",  # Unicode spells it "lamda"
    "Λ": r"\Lambda",
    "ς": r"\varsigma",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307", "`'^~=u.", strict=True),
    **dict(zip("\u0308\u030a\u030b\u030c\u0327", '"rHvc', strict=True)),
)
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def escape(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def prose(comment: str) -> str:
    """With what is between backquotes set as code."""
    parts = re.split(r"`([^`]+)`", comment)
    return "".join(
        rf"\texttt{{{escape(part)}}}" if position % 2 else escape(part)
        for position, part in enumerate(parts)
    )


def _character(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    if "Α" <= character <= "ω" and (greek := _GREEK.fullmatch(unicodedata.name(character, ""))):
        name = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
        return rf"\ensuremath{{\{name}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"\ftrchar{{{ord(character):04X}}}"
