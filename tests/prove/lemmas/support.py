from ftmdsl.compiler.program import gather
from ftmdsl.files import read_source
from ftmdsl.prove.lemmas.lower import Theory
from ftmdsl.prove.lemmas.prove import Options, prove
from ftmdsl.source import Source


def theory_of(text):
    return Theory(gather(Source("m.ftr", text), read_source), {})


def verdicts_on(text, name=None):
    """By the lemma's name. Given one, only on that lemma and those that it uses."""
    theory = theory_of(text)
    lemmas = [each for each in theory.lemmas if name in (None, each.name)]
    return {each.lemma.name: each for each in prove(theory, lemmas, Options(use_cache=False))}
