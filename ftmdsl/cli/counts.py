"""Whole numbers on the command line, written as reports print them or as people do."""

import re

import click

_GROUPED = re.compile(r"[0-9]{1,3}(,[0-9]{3})+")
_SCIENTIFIC = re.compile(r"([0-9]{1,30})(?:\.([0-9]{1,30}))?[eE]\+?([0-9]{1,3})")
_POWER = re.compile(r"([0-9]{1,30})(?:\^|\*\*)([0-9]{1,2})")


class Count(click.types.IntParamType):
    def __init__(self, least: int = 0, most: int | None = None) -> None:
        self._least, self._most = least, most

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> int:
        text = str(value).strip()
        number = _whole_number(text)
        if number is None:
            self.fail(f"{text!r} is not a whole number, such as 5000, 1e6 or 10^8", param, ctx)
        if "," in text and param and param.multiple:
            self.fail(f"{text!r} may be a list; write {number}, or repeat the option", param, ctx)
        if number < self._least:
            self.fail(f"{text} is below the least, {self._least}", param, ctx)
        if self._most is not None and number > self._most:
            self.fail(f"{text} is above the most, {self._most:,}", param, ctx)
        return number


def _whole_number(text: str) -> int | None:
    if power := _POWER.fullmatch(text):
        return int(int(power[1]) ** int(power[2]))
    if scientific := _SCIENTIFIC.fullmatch(text):
        whole, fraction, exponent = scientific.groups("")
        number, rest = divmod(int(whole + fraction) * 10 ** int(exponent), 10 ** len(fraction))
        return None if rest else int(number)
    try:
        return int(text.replace(",", "") if _GROUPED.fullmatch(text) else text)
    except ValueError:
        return None
