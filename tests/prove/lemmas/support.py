from ftmdsl.compiler.program import gather
from ftmdsl.files import read_source
from ftmdsl.prove.lemmas.lower import Theory
from ftmdsl.prove.lemmas.prove import Options, prove
from ftmdsl.source import Source


def theory_of(text):
    return Theory(gather(Source("m.ftr", text), read_source), {})


def verdicts_on(text):
    return {each.lemma.name: each for each in prove(theory_of(text), None, Options(use_cache=False))}
