"""`ftmdsl run`."""

import json
from contextlib import closing
from typing import Any

import click

from ftmdsl import limits
from ftmdsl.api.run import Options, each_run
from ftmdsl.cli.shared import fault_options, options, tape_option
from ftmdsl.cli.shared.calling import as_keywords, printing
from ftmdsl.runtime.tape_text import tape_line


@click.command("run")
@options.machine
@click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="TEXT",
    help="The tape from cell 0: a character a cell, or symbols separated by spaces or commas."
    " If it is repeated, there is a run for each.",
)
@tape_option.tapes
@options.max_steps
@options.params
@options.source_format
@options.engine
@click.option("--trace", is_flag=True, help="Print each step, with the rules that fired.")
@click.option(
    "--fault-rate",
    type=fault_options.Rate(),
    metavar="P",
    help="Make each step a fault with this chance, and say whether the answer is right.",
)
@fault_options.bursts
@fault_options.replay_path("--record", "Save the run with its bursts as a replay file.")
@options.force
@options.as_json
def command(machine: str, inputs: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Run a machine until it halts, traps or reaches the step limit.

    With no step limit, it also stops once it is proved to repeat itself for ever.
    A hardened machine is shown as the machine that it simulates, and stops when that has halted.
    A run with faults gets a verdict, as from `ftmdsl replay`.

    \b
    Examples:
      ftmdsl run rules/beavers/bb5.ftr
      ftmdsl run 1RB1LB_1LA1RZ --trace
      ftmdsl run rules/classics/parity.ftr --input 1011 --input 11
      ftmdsl run rules/paper/zigzag_demo.ftr --max-steps 1000 --json
      ftmdsl run rules/hardened/parity_hardened.ftr --input 1011 --fault-gap V
      ftmdsl run rules/beavers/bb4.ftr --fault-rate 0.01 --seed 3
    """
    status = 0
    results = each_run(machine, inputs or [None], Options(**as_keywords(given)))
    with printing(is_brief=as_json), closing(results):
        for result in results:
            if as_json:
                click.echo(_json_text(result.data))
            status = status or result.exit_status
    raise SystemExit(status)


def _json_text(report: dict[str, Any]) -> str:
    tape = report["tape"]
    if tape is None:
        return json.dumps(report)
    if len(tape) > limits.TAPE_VALUES:
        return json.dumps(report | {"tape": None, "tape_text": tape_line(tape)})
    return json.dumps(report | {"tape": tape[:]})
