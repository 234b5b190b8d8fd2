"""Makes small edits all over rules/m1/, one at a time, and asks the lemmas about each.

A proof is worth little if it would accept any rules. mutants.py makes the edits, and
mutation_judge.py decides them. It takes for granted that the unedited rules are proved, and is much
faster once their proof is in the cache. So run

    ftmdsl prove rules/hardened/parity_hardened.ftr rules/hardened/bb2_universal.ftr
    python -m tests.tolerant.mutation_run --percent 10 --seed 2

The endings are kept in mutation_results.tsv. An edit that is decided there is not tried again
without `--again`, and the lemmas that refuted its neighbours are tried first.
"""

import csv
import gc
import time
from collections import Counter
from pathlib import Path

import click

from tests.tolerant.mutants import MACHINES, all_mutants, sample
from tests.tolerant.mutation_judge import TIMEOUT, Ending, judge

RESULTS = Path(__file__).with_name("mutation_results.tsv")


def read_results(path=RESULTS):
    if not path.exists():
        return {}
    with path.open(encoding="utf-8", newline="") as file:
        return {edit: Ending(*ending) for *ending, edit in csv.reader(file, "excel-tab")}


def write_results(path, results, mutants):
    """Those of edits that can no longer be made are dropped."""
    edits = map(str, sorted(mutants, key=lambda each: (each.file, each.span.start, str(each))))
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = ((*results[edit], edit) for edit in edits if edit in results)
        csv.writer(file, "excel-tab", lineterminator="\n").writerows(rows)


def suspects(mutant, results, mutants):
    """The lemmas that have refuted the nearest edits of the file, then those that refuted most."""
    refuters = {edit: each.reason for edit, each in results.items() if each.word == "refuted"}
    near = [each for each in mutants if each.file == mutant.file and str(each) in refuters]
    near.sort(key=lambda each: abs(each.span.start - mutant.span.start))
    usual = (name for name, _ in Counter(refuters.values()).most_common())
    return list(dict.fromkeys([*(refuters[str(each)] for each in near), *usual]))


@click.command(help=__doc__.splitlines()[0])
@click.option("--percent", default=100, type=click.IntRange(1, 100), help="Try only this share.")
@click.option("--seed", default=1, show_default=True, help="For the choice of that share.")
@click.option(
    "--file", "files", multiple=True, type=click.Choice(list(MACHINES)), help="Edit only it."
)
@click.option("--again", is_flag=True, help="Try also those that are decided.")
@click.option("--results", "path", default=RESULTS, type=click.Path(path_type=Path))
@click.option("--timeout", default=TIMEOUT, show_default=True, help="Seconds for each query.")
def main(percent, seed, files, again, path, timeout):
    # The original's lemmas are many objects that stay, and looking through them takes long.
    gc.set_threshold(100_000, 50, 100)
    mutants, results = all_mutants(), read_results(path)
    score = Counter()
    for mutant in sample(percent, seed):
        if files and mutant.file not in files:
            continue
        edit = str(mutant)
        if again or edit not in results or results[edit].word == "undecided":
            started = time.process_time()
            ending = results[edit] = judge(mutant, suspects(mutant, results, mutants), timeout)
            write_results(path, results, mutants)
            seconds = time.process_time() - started
            click.echo(f"{ending.word:10}{seconds:6.1f} s  {edit}  [{ending.reason}]")
        score[results[edit].word] += 1
    endings = ", ".join(f"{count} {word}" for word, count in score.most_common())
    click.echo(f"{score.total()} of {len(mutants)} mutants tried: {endings}")
    if score["undecided"]:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
