"""What a command says about its data: a dozen lines at most, the doubtful first."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

MOST_LINES, MOST_NAMED = 12, 250
LEFT_OUT = "left out"


class Doubt(str):
    """A note on a choice that may be wrong, and would then change the counts."""


class Remark(NamedTuple):
    """One line about one region. Those of a `kind` can be told in one."""

    kind: str
    region: str
    text: str
    doubtful: bool = False


def some(names: Iterable[object], most: int = 4) -> str:
    """A list short enough to read."""
    listed = [str(name)[:60] or "(empty)" for name in names]
    if len(listed) <= most + 1:
        return ", ".join(listed)
    return f"{', '.join(listed[:most])} and {len(listed) - most:,} more"


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def lines(
    notes: Sequence[str], remarks: Sequence[Remark] = (), source: str = "", every: bool = False
) -> list[str]:
    """The `notes` on reading `source`, and the `remarks`: grouped by kind if there are too many."""
    told = [(isinstance(note, Doubt), f"{source}: {note}" if source else note) for note in notes]
    fits = every or len(told) + len(remarks) <= MOST_LINES
    kinds: dict[object, list[Remark]] = {}
    for number, remark in enumerate(remarks):
        kinds.setdefault(number if fits else remark.kind, []).append(remark)
    told += [(group[0].doubtful, _together(group)) for group in kinds.values()]
    ordered = [text for _, text in sorted(told, key=lambda line: not line[0])]
    if fits:
        return ordered
    total = len(notes) + len(remarks)
    return [*ordered[: MOST_LINES - 1], f"--all-notes prints all {total:,} notes."]


def _together(group: list[Remark]) -> str:
    regions = list(dict.fromkeys(remark.region for remark in group))
    if len(regions) == 1:
        return group[0].text + f" And {len(group) - 1} more of this kind." * (len(group) > 1)
    kind = group[0].kind.capitalize()
    if group[0].kind == LEFT_OUT:  # who lacks a forecast must not be a guess
        example = group[0].text.removeprefix(f"{kind}. ")
        return (
            f"{kind}. {len(regions):,} regions: {some(regions, MOST_NAMED)}. For example, {example}"
        )
    return f"{kind}, in {len(regions):,} regions: {some(regions)}. For example, {group[0].text}"
