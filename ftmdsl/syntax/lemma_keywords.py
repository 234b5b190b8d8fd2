"""Tells where a word is a keyword of lemmas. Everywhere else it is a name.

In `use count(when) when step`, the keywords are `use`, because it opens a line of the lemma, and
the second `when`, because no name can follow a whole operand.
"""

from ftmdsl.syntax.layout import Line
from ftmdsl.tokens import (
    CLAUSE_CONNECTIVES,
    CLAUSE_KEYWORDS,
    LAST_OF_OPERAND,
    PROOF_KEYWORDS,
    RESERVED_WORDS,
    Token,
)

LEMMA_WORDS = PROOF_KEYWORDS | CLAUSE_KEYWORDS | CLAUSE_CONNECTIVES


def is_lemma_keyword(header: Line, line: Line, position: int) -> bool:
    """`header` is the first line of the declaration that the line is in."""
    word = line.tokens[position].text
    if line.depth == 0:
        return position == 0 and word in PROOF_KEYWORDS
    if header.tokens[0].text != "lemma" or line.depth > 1:
        return False
    if position == 0:
        return word in CLAUSE_KEYWORDS
    if word not in CLAUSE_CONNECTIVES:
        return False
    before = line.tokens[position - 1]
    if word == "each":
        return position == 1 and _is_word(line.tokens[position + 1])
    if position == 1:
        return word == "when" and before.text == "fault"
    if _is_word(before):
        return before.text != "of" and not is_lemma_keyword(header, line, position - 1)
    return before.type in ("INTEGER", "STRING") or before.text in LAST_OF_OPERAND


def _is_word(token: Token) -> bool:
    return token.text.isidentifier() and token.text not in RESERVED_WORDS
