"""Turns the grid into boxes, arrows and labels, running across the page or down it.

Places are worked out as (along, aside): along the main route, and to the side of it.
"""

from collections import defaultdict
from typing import Any, NamedTuple

from copolymer.diagram import shapes
from copolymer.diagram.labels import Stroke
from copolymer.diagram.lanes import grid_of
from copolymer.diagram.shapes import (
    FLUX_INK,
    INK,
    LINE_HEIGHT,
    PAPER,
    Group,
    Panel,
    Path,
    Point,
    Shape,
    Text,
    clipped,
    width_of,
)
from copolymer.mechanisms.layout import Layout
from copolymer.mechanisms.step import DIRECTIONS, END, START

# The fill, outline and text colour of each kind of state.
LOOKS = {
    "completed": ("#2b2f36", "#2b2f36", PAPER),
    "shared": ("#fdeecb", "#b97f00", INK),
    "transitory": ("#f1f3f5", "#6b727b", INK),
}
_STATE_FONT, _STATE_HEIGHT = 13.0, 30.0
_APART = 5.5  # each arrow of a pair, from their middle
_PORT = 24.0  # between steps that meet one side of a state
_CLEAR = 3.0  # between an arrow and its state
_TO_LABEL, _BETWEEN_LANES, _LEAST_GAP = 14.0, 10.0, 48.0


class Way(NamedTuple):
    """One direction of a step. It is not drawn if it has no rate."""

    rate: str
    flux: str
    stroke: Stroke


def kind_of(state: str, layout: Layout) -> str:
    if state in (START, END):
        return "completed"
    return "shared" if state in layout.shared else "transitory"


def graph(layout: Layout, ways: list[Way], down: bool, numbered: bool) -> Panel:
    """`ways` has each step's forward way, then its backward one. If the steps are `numbered`,
    their labels are left to a table."""
    return _Graph(layout, ways, down, numbered).panel()


class _Graph:
    def __init__(self, layout: Layout, ways: list[Way], down: bool, numbered: bool) -> None:
        self.layout, self.ways, self.down, self.numbered = layout, ways, down, numbered
        self.grid = grid_of(layout)
        self.ports = self._ports()
        self.sizes = {state: self._size(state) for state in layout.states}
        self.labels = [self._label(step) for step in range(len(layout.arrows))]
        self.along, self.length = self._columns()
        self.aside, self.breadth = self._lanes()

    def panel(self) -> Panel:
        found: list[Shape] = [*map(self._step, range(len(self.labels)))]
        found += map(self._state, range(len(self.layout.states)))
        return Panel(found, *self._turned((self.length, self.breadth)))

    def _turned(self, point: Point) -> Point:
        return (point[1], point[0]) if self.down else point

    def _reactions(self, step: int) -> tuple[int, int]:
        """The one that leads along the page, and the one that leads back."""
        onward = 2 * step + (self.layout.arrows[step].source != self.grid.ends[step][0])
        return onward, onward ^ 1

    def _ports(self) -> dict[tuple[int, str], float]:
        """How far from the middle of a state each step turns off, such that no two cross there."""
        sides = defaultdict(list)
        for step, ends in enumerate(self.grid.ends):
            for heading, state in zip((1, -1), ends, strict=True):
                if gap := self.grid.lanes[step] - self.grid.cells[state][1]:
                    sides[state, gap > 0].append((heading, -heading * abs(gap), step))
        return {
            (step, state): _PORT * (place - (len(steps) - 1) / 2)
            for (state, _), steps in sides.items()
            for place, (*_, step) in enumerate(sorted(steps))
        }

    def _size(self, state: str) -> Point:
        width = max(width_of(clipped(state), True, _STATE_FONT) + 20, 48)
        along, aside = self._turned((width, _STATE_HEIGHT))
        ports = [at for (_, owner), at in self.ports.items() if owner == state]
        return max(along, 2 * max(ports, default=0) + _PORT + 6), aside

    def _label(self, step: int) -> list[Text]:
        """Its lines, placed about the point of the step to which they belong."""
        if self.numbered:
            return [Text((0, 0), str(step + 1), bold=True, centred=True, size=10)]
        name = Text((0, 0), clipped(self.layout.arrows[step].name), bold=True)
        onward, back = (self.ways[reaction] for reaction in self._reactions(step))
        if self.down:
            return self._label_beside(name, onward, back, is_narrow=self.grid.lanes[step] != 0)
        above, below = (
            [Text((0, 0), *line) for line in ((w.rate, INK), (w.flux, FLUX_INK)) if line[0]]
            for w in (onward, back)
        )
        first = _TO_LABEL + 5 if above and below else _TO_LABEL + 5 - _APART
        return [
            text._replace(at=(0, sign * (first + LINE_HEIGHT * row)), centred=True)
            for sign, texts in ((-1, [*above, name]), (1, below))
            for row, text in enumerate(texts)
        ]

    @staticmethod
    def _label_beside(name: Text, onward: Way, back: Way, is_narrow: bool) -> list[Text]:
        texts, y = [name], 0.0
        for sign, way in ("↓", onward), ("↑", back):
            if way.rate:
                y += LINE_HEIGHT
                texts.append(Text((0, y), f"{sign} {way.rate}"))
            if way.flux and is_narrow:
                y += LINE_HEIGHT
                texts.append(Text((11, y), way.flux, FLUX_INK))
            elif way.flux:
                texts.append(Text((width_of(texts[-1].text) + 4, y), way.flux, FLUX_INK))
        return [t._replace(at=(t.at[0] + _TO_LABEL + 2, t.at[1] - y / 2)) for t in texts]

    def _corners(self, step: int) -> list[Point]:
        """Of the lines of its label."""
        corners = []
        for (x, y), text, _, bold, centred, size in self.labels[step]:
            width = width_of(text, bold, size)
            left = x - centred * width / 2
            corners += [(left, y - LINE_HEIGHT / 2), (left + width, y + LINE_HEIGHT / 2)]
        return [*map(self._turned, corners)]

    def _middle(self, step: int) -> int:
        return sum(self.grid.cells[state][0] for state in self.grid.ends[step]) // 2

    def _columns(self) -> tuple[list[float], float]:
        last = max(column for column, _ in self.grid.cells.values())
        sizes = [_LEAST_GAP * (column % 2) for column in range(last + 1)]
        for state, (column, _) in self.grid.cells.items():
            sizes[column] = max(sizes[column], self.sizes[state][0])
        for step in range(len(self.labels)):
            needed = 2 * max(along for along, _ in self._corners(step)) + 12
            sizes[self._middle(step) | 1] = max(sizes[self._middle(step) | 1], needed)
        return [sum(sizes[:column]) + size / 2 for column, size in enumerate(sizes)], sum(sizes)

    def _lanes(self) -> tuple[dict[int, float], float]:
        reaches: dict[Any, list[float]] = defaultdict(lambda: [-_APART - 1, _APART + 1])
        for state, (_, lane) in self.grid.cells.items():
            # A turn-off needs room for its corner and its head.
            reaches[lane] += [sign * (self.sizes[state][1] / 2 + 8) for sign in (-1, 1)]
        for step, lane in self.grid.lanes.items():
            reaches[lane] += [aside for _, aside in self._corners(step)]
        places, edge = {}, -_BETWEEN_LANES
        for lane in sorted(reaches):
            places[lane] = edge + _BETWEEN_LANES - min(reaches[lane])
            edge = places[lane] + max(reaches[lane])
        return places, edge

    def _state(self, number: int) -> Group:
        state = self.layout.states[number]
        column, lane = self.grid.cells[state]
        centre = self._turned((self.along[column], self.aside[lane]))
        fill, outline, ink = LOOKS[kind_of(state, self.layout)]
        frame = Path(shapes.box(centre, *self._turned(self.sizes[state]), 9), outline, 1.2, fill)
        name = Text(centre, clipped(state), ink, True, True, _STATE_FONT)
        return Group("state", number, clipped(state, 60), [frame, name])

    def _route(self, step: int) -> list[Point]:
        aside, halves = self.aside[self.grid.lanes[step]], []
        for heading, state in zip((1, -1), self.grid.ends[step], strict=True):
            column, lane = self.grid.cells[state]
            reach_along, reach_aside = (size / 2 + _CLEAR for size in self.sizes[state])
            if (step, state) in self.ports:
                along = self.along[column] + self.ports[step, state]
                edge = self.aside[lane] + (
                    reach_aside if aside > self.aside[lane] else -reach_aside
                )
                halves.append([(along, edge), (along, aside)][::heading])
            else:
                halves.append([(self.along[column] + heading * reach_along, aside)])
        return [*halves[0], *halves[1]]

    def _step(self, step: int) -> Group:
        route, parts = self._route(step), list[Shape]()
        name, *ends = (clipped(text, 60) for text in self.layout.arrows[step])
        is_pair = all(way.rate for way in self.ways[2 * step : 2 * step + 2])
        for reaction, points in zip(self._reactions(step), (route, route[::-1]), strict=True):
            rate, flux, stroke = self.ways[reaction]
            if rate:
                line = [*map(self._turned, _to_the_left(points, _APART if is_pair else 0))]
                source, target = ends[:: -1 if reaction % 2 else 1]
                title = f"{name} {DIRECTIONS[reaction % 2]}: {source} → {target}, rate {rate}"
                if flux:
                    title += f", fires {flux}"
                parts.append(Group("reaction", reaction, title, shapes.arrow(line, *stroke)))
        column, lane = self._middle(step), self.grid.lanes[step]
        if (column, lane) in self.grid.owners and column % 2 == 0:
            column += 1  # Another step turns off here, and would cross the label.
        x, y = self._turned((self.along[column], self.aside[lane]))
        if self.numbered:
            parts.append(Path(shapes.box((x, y), 23, 15, 7), shapes.FAINT, 0.6, PAPER))
        parts += [shapes.moved(text, x, y) for text in self.labels[step]]
        return Group("step", step, name, parts)


def _to_the_left(points: list[Point], distance: float) -> list[Point]:
    """A line of right angles, moved sideways."""
    found = []
    for place, point in enumerate(points):
        before, after = points[max(place - 1, 0)], points[min(place + 1, len(points) - 1)]
        dx, dy = ((b > a) - (b < a) for a, b in zip(before, after, strict=True))
        found.append((point[0] + distance * dy, point[1] - distance * dx))
    return found
