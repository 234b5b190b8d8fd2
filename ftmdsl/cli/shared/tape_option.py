"""`--tape`, which fills the tapes after the first."""

import click


def _parse(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    tapes: dict[str, str] = {}
    for each in given:
        name, equals, text = each.partition("=")
        if not equals or not name.strip():
            raise click.BadParameter(
                f"expected NAME=TEXT or NUMBER=TEXT, such as 2=ab, not {each!r}"
            )
        if tapes.setdefault(name.strip(), text) != text:
            raise click.BadParameter(f"tape {name.strip()} is given two different texts")
    return tapes


tapes = click.option(
    "--tape",
    "tapes",
    multiple=True,
    callback=_parse,
    metavar="NAME=TEXT",
    help="Fill a further tape, given by its name or by its number from 2. May be repeated.",
)
