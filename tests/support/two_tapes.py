"""A machine with two tapes, verdicts and a list of input symbols, for tests in several folders."""

# It makes 3n + 2 steps on a palindrome of n symbols.
PALINDROME = """\
machine palindrome
state:
    q: {Copy, Rewind, Match}
cell:
    Sym: {"_", a, b}
tape w:
    Sym: {"_", a, b}
input c.Sym of {a, b}
rule Main:
    if q == Copy:
        if c.Sym == "_":
            q <- Rewind
            move c by -1, w by -1
        else:
            w.Sym <- c.Sym
            move c by 1, w by 1
    elif q == Rewind:
        if c.Sym == "_":
            q <- Match
            move 1
        else: move -1
    elif c.Sym == "_": accept
    elif c.Sym != w.Sym: reject
    else: move c by 1, w by -1
"""
