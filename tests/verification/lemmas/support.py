from ftmdsl.compiler.program import gather
from ftmdsl.files import read_source
from ftmdsl.source import Source
from ftmdsl.verification.lemmas.lower import Theory
from ftmdsl.verification.lemmas.prove import Options, prove


def theory_of(text, names=None):
    return Theory(gather(Source("m.ftr", text), read_source), {}, names)


def verdicts_on(text, name=None):
    """By the lemma's name. Given one, only on that lemma and those that it uses."""
    theory = theory_of(text, name and [name])
    return {each.lemma.name: each for each in prove(theory, None, Options(use_cache=False))}
