"""Tells where a word that the first release did not have is a keyword. Elsewhere it is a name.

Such a word is a keyword only where no name could stand, so older files are read as they were.
In `use count(when) when step`, the keywords are `use`, because it opens a line of the lemma, and
the second `when`, because no name can follow a whole operand.
"""

from ftmdsl.syntax.layout import Line
from ftmdsl.tokens import (
    CLAUSE_CONNECTIVES,
    CLAUSE_KEYWORDS,
    EXPECTATION_KEYWORDS,
    LAST_OF_OPERAND,
    LATE_DECLARATION_KEYWORDS,
    RESERVED_WORDS,
    Token,
)

LATE_WORDS = (
    LATE_DECLARATION_KEYWORDS | EXPECTATION_KEYWORDS | CLAUSE_KEYWORDS | CLAUSE_CONNECTIVES
) | {"while"}


def is_late_keyword(header: Line, line: Line, position: int) -> bool:
    """`header` is the first line of the declaration that the line is in."""
    word, declaration = line.tokens[position].text, header.tokens[0].text
    if line.depth == 0 and position == 0:
        return word in LATE_DECLARATION_KEYWORDS
    if declaration == "test":
        return position == 2 and word in EXPECTATION_KEYWORDS
    if declaration in ("rule", "routine", "def"):
        return _is_in_statement(line.tokens, position)
    return declaration == "lemma" and line.depth == 1 and _is_in_clause(line, position)


def _is_in_statement(tokens: list[Token], position: int) -> bool:
    word = tokens[position].text
    if word == "while" and position == 0:
        # `while(x)` calls a rule of that name, and `while[0] <- 1` updates a field.
        following = tokens[1]
        if _is_word(following) or following.text in ("not", "true", "false"):
            return True
        return any(each.text == ":" for each in tokens)
    if word == "by" and position >= 2:
        return tokens[position - 2].text in ("move", ",") and _is_word(tokens[position - 1])
    return False


def _is_in_clause(line: Line, position: int) -> bool:
    word = line.tokens[position].text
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
        return before.text != "of" and not _is_in_clause(line, position - 1)
    return before.type in ("INTEGER", "STRING") or before.text in LAST_OF_OPERAND


def _is_word(token: Token) -> bool:
    return token.text.isidentifier() and token.text not in RESERVED_WORDS
