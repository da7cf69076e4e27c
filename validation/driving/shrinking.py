"""Makes a failing case smaller and rounder, for as long as it still fails."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from validation.driving.drafts import Draft, Drafts, Knob

_TRIALS_OF_LENGTH, _TRIALS_OF_NUMBERS = 16, 12
_WINDOWS_OF_A_LENGTH = 2


def shrunk(
    drafts: Drafts,
    draft: Draft,
    fails: Callable[[Draft], bool],
    fresh: Callable[[int], Draft | None],
) -> list[Draft]:
    """Every draft that failed on the way, from the given one to the smallest.

    `fresh` gives a new draft of so many sites, for a fault that this one's numbers show only on
    a long template.
    """
    chain, tried = [draft], {draft}

    def first_to_fail(candidates: Iterator[Draft], most_tried: int) -> bool:
        for candidate in candidates:
            if len(tried) >= most_tried:
                break
            if candidate not in tried:
                tried.add(candidate)
                if fails(candidate):
                    chain.append(candidate)
                    return True
        return False

    while first_to_fail(_shorter(drafts, chain[-1], fresh), _TRIALS_OF_LENGTH):
        if drafts.sites(chain[-1]) <= 3:
            break  # the shorter ones came first, and passed
    most_tried = len(tried) + _TRIALS_OF_NUMBERS
    first_to_fail((_rounded(drafts, chain[-1], digits) for digits in (1, 2)), most_tried)
    for field in dict.fromkeys(knob.field for knob in drafts.knobs):
        first_to_fail(iter([_neutral(drafts, chain[-1], field)]), most_tried)
    return chain


def _shorter(drafts: Drafts, draft: Draft, fresh: Callable[[int], Draft | None]) -> Iterator[Draft]:
    sites = drafts.sites(draft)
    for length in range(1, min(sites, 4)):
        windows = dict.fromkeys(
            drafts.cut(draft, at, length) for at in range(min(sites - length + 1, 50))
        )
        yield from list(windows)[:_WINDOWS_OF_A_LENGTH]
    if sites > 3 and (other := fresh(3)):
        yield other
    for length in dict.fromkeys((sites // 2, sites * 3 // 4, sites - 1)):
        if length > 3:
            yield drafts.cut(draft, 0, length)


def _rounded(drafts: Drafts, draft: Draft, digits: int) -> Draft:
    def round_each(knobs: list[Knob], numbers: tuple[float, ...]) -> tuple[float, ...]:
        pairs = zip(knobs, numbers, strict=True)
        return tuple(
            knob.rounded(value, digits) if value == value else value for knob, value in pairs
        )

    rows = tuple((site, round_each(drafts.columns, cells)) for site, cells in draft.rows)
    return draft._replace(numbers=round_each(drafts.knobs, draft.numbers), rows=rows)


def _neutral(drafts: Drafts, draft: Draft, field: str) -> Draft:
    """With a whole table set to rates of 1, or to energies of 0."""
    pairs = zip(drafts.knobs, draft.numbers, strict=True)
    return draft._replace(numbers=tuple(k.neutral if k.field == field else v for k, v in pairs))
