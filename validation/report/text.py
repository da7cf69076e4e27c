"""Lays out a report's content to fit a terminal, and for Jupyter."""

import html
import shutil
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from validation.report import content
from validation.report.content import Bullets, Listing, Part, Table
from validation.verdict.judgement import Judgement, SuiteJudgement

_USUAL_WIDTH, _LEAST_WIDTH, _USEFUL_ASIDE = 100, 30, 12
_GAP = "  "


def as_text(report: Judgement | SuiteJudgement) -> str:
    return _laid_out(content.parts(report))


def opening_text(report: Judgement | SuiteJudgement) -> str:
    return _laid_out(content.opening(report))


def _laid_out(parts: Sequence[Part]) -> str:
    width = max(shutil.get_terminal_size((_USUAL_WIDTH, 24)).columns, _LEAST_WIDTH)
    lines: list[str] = []
    for part in parts:
        if isinstance(part, str):
            lines += _wrapped(_printable(part), width) or [""]
        elif isinstance(part, Bullets):
            for item in part.items:
                first, *others = _wrapped(_printable(item), width, _GAP)
                lines += [f"- {first.removeprefix(_GAP)}", *others]
        elif isinstance(part, Listing):
            text = part.text.expandtabs().split("\n")
            lines += [
                "",
                f"{part.title}:",
                *(f"{_GAP}{_printable(line)}".rstrip() for line in text),
            ]
        else:
            rows = [tuple(map(_printable, row)) for row in part.rows]
            if lines[-1]:
                lines.append("")
            if part.title:
                lines += _wrapped(f"{_printable(part.title)}:", width)
            lines += [*_table(part._replace(rows=rows), width), ""]
    return "\n".join(lines)


def _printable(text: str) -> str:
    """A name from a file must not move the cursor or start a line."""
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text)


def _wrapped(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _table(table: Table, width: int) -> Iterator[str]:
    """With as many columns as fit, or else as a paragraph for each row."""
    rows = [dict(zip(table.headers, row, strict=True)) for row in table.rows]
    sizes = {name: max(cell_len(row[name]) for row in rows) for name in table.headers}
    sizes = {name: max(size, len(name)) for name, size in sizes.items() if size}

    def room() -> int:
        """What the columns leave for the aside."""
        others = [size for name, size in sizes.items() if name != table.aside]
        return width - sum(others) - len(_GAP) * (len(others) - 1)

    for name in table.dispensable:
        if room() < (_USEFUL_ASIDE if table.aside in sizes else 0):
            sizes.pop(name, None)
    if room() < 0:
        yield from _paragraphs(table, width)
        return
    if table.aside in sizes:
        fitting = [n for row in rows if (n := cell_len(row[table.aside])) + len(_GAP) <= room()]
        sizes[table.aside] = max([len(table.aside), *fitting])
        if sizes[table.aside] + len(_GAP) > room() or not any(fitting):
            del sizes[table.aside]

    def line(row: dict[str, str]) -> str:
        return _GAP.join(row[n] + " " * (sizes[n] - cell_len(row[n])) for n in sizes).rstrip()

    yield line({name: name for name in sizes})
    yield line({name: "-" * size for name, size in sizes.items()})
    for row in rows:
        aside = row.get(table.aside, "")
        goes_under = cell_len(aside) > sizes.get(table.aside, 0)
        yield line(row | {table.aside: ""} if goes_under else row)
        if goes_under:
            yield from _wrapped(aside, width, _GAP)


def _paragraphs(table: Table, width: int) -> Iterator[str]:
    for first, *others, last in table.rows:
        label = "" if table.headers[-1] == "verdict" else f"{table.headers[-1]} "
        yield from _wrapped(f"{first}: {label}{last}", width)
        facts = [
            cell if name == table.aside else f"{name} {cell}"
            for name, cell in zip(table.headers[1:], others, strict=False)
            if cell and name not in table.dispensable
        ]
        yield from _wrapped("; ".join(facts), width, _GAP)


def as_html(report: Judgement | SuiteJudgement) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    def element(part: Part) -> str:
        if isinstance(part, str):
            return f"<p>{html.escape(part)}</p>"
        if isinstance(part, Listing):
            return f"<p>{html.escape(part.title)}:</p><pre>{html.escape(part.text)}</pre>"
        if isinstance(part, Bullets):
            return f"<ul>{''.join(f'<li>{html.escape(item)}</li>' for item in part.items)}</ul>"
        rows = "".join([row(part.headers, "th"), *(row(cells, "td") for cells in part.rows)])
        return f"<h4>{html.escape(part.title)}</h4><table>{rows}</table>"

    return "".join(map(element, content.parts(report)))
