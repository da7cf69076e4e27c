"""A model laid along a template: the description that simulation and theory both start from."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from copolymer.alphabet import Codes
from copolymer.mechanisms.petal import Petal
from copolymer.model import Model, check_is_model
from copolymer.rates.kinds import Kinds, find_kinds
from copolymer.rates.reachability import check_can_finish
from copolymer.rates.reactions import END_STATE, FIRST_TRANSITORY_STATE, START_STATE, reactions_of
from copolymer.rates.region import checked_region
from copolymer.rates.tables import check_table_size, open_table, petals_at, rate_table
from copolymer.support.errors import InputError
from copolymer.support.values import Flags, Floats, Integers
from copolymer.template import Template, as_template

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "END_STATE",
    "FIRST_TRANSITORY_STATE",
    "START_STATE",
    "Network",
    "build_network",
    "check_table_size",
    "with_fewest_kinds",
]

_FEW_KINDS = 100
_FEW_RATES = 10**6
_LONGEST_REMEMBERED = 10**5


@dataclass(eq=False)
class Network:
    """Every fine-grained rate of one model on one template.

    `kinds[l]`, for l = 0…L+1, is the kind of the petals that lead into length l. Sites with the
    same two template letters and the same cells in the site table share a kind. The ends are petals
    too: kind 0 leads into length 0 and into the primer, and has no reactions; without a primer, the
    first monomer follows a dummy copy letter 0; and the release adds a dummy letter 0 to reach
    length L+1, as in the paper.

    A reaction is one direction of one step. Reactions 2i and 2i+1 undo each other. One that joins
    two of start and the shared states has its rate at the new letter 0, and none at the others.
    """

    model: Model
    template: Template
    template_codes: Codes
    site_kinds: Kinds
    source: Integers  # [reaction], an index into model.states
    target: Integers
    counter: Integers  # [reaction], an index into counter_names
    counter_names: tuple[tuple[str, str], ...]  # (step, direction)
    primer_codes: Codes  # the copy letters that a run starts with
    region: tuple[int, int]  # the first and last site of the error, from 1
    has_region: bool

    @property
    def length(self) -> int:
        return len(self.template_codes)

    @property
    def letters(self) -> int:
        """Size of the copy alphabet."""
        return len(self.model.copy_letters)

    @property
    def kinds(self) -> NDArray[np.uint32]:
        return self.site_kinds.of_length

    @property
    def kind_count(self) -> int:
        return len(self.site_kinds.new)

    @cached_property
    def rates(self) -> Floats:
        """[kind, previous copy letter, new copy letter, reaction]"""
        table = rate_table(self.model, self.site_kinds, np.arange(self.kind_count))
        return table.transpose(1, 2, 3, 0).copy()

    def rates_of(self, start: int, stop: int) -> Floats:
        """A slice of `rates`, for which the rest is never built."""
        return self.rates_at(np.arange(start, min(stop, self.kind_count)))

    def rates_at(self, kinds: Integers) -> Floats:
        """The same for any kinds, in rising order. Each reaction's rates lie together in memory."""
        if "rates" in vars(self) and self.kind_count <= _FEW_KINDS:
            return self.rates[kinds]
        return rate_table(self.model, self.site_kinds, kinds).transpose(1, 2, 3, 0)

    def petals(self, kinds: Integers | None = None) -> Iterable[tuple[slice, Petal]]:
        """The rates with only the axes that they depend on, for slices of `kinds` or of all."""
        chosen = np.arange(self.kind_count) if kinds is None else kinds
        return petals_at(self.model, self.site_kinds, chosen)

    @cached_property
    def wrong(self) -> Flags:
        """[kind, new copy letter]"""
        wrong = ~self.model.description.right.take(self.site_kinds.new, axis=0)
        wrong[0] = wrong[-1] = False
        return wrong

    @property
    def first_transitory(self) -> int:
        """The first state, after the shared ones, in which a monomer has been chosen."""
        return FIRST_TRANSITORY_STATE + len(self.model.shared_states)

    @property
    def primer(self) -> int:
        return len(self.primer_codes)

    @property
    def start_tip(self) -> tuple[int, int]:
        """The last two copy letters at the start, with 0 for one that is not there."""
        previous, letter = [0, 0, *self.primer_codes[-2:].tolist()][-2:]
        return previous, letter

    @property
    def region_size(self) -> int:
        return self.region[1] - self.region[0] + 1

    @property
    def region_lengths(self) -> slice:
        """The lengths at which the region's sites are added, and their places in `site_error`."""
        return slice(self.region[0] - 1, self.region[1])

    @property
    def letter_counts(self) -> Integers:
        """The number of the region's sites that have each template letter."""
        letters = len(self.model.template_letters)
        return np.bincount(self.template_codes[self.region_lengths], minlength=letters)

    def tip_table(self, **columns: Floats) -> "pd.DataFrame":
        """Values over [length, previous letter, letter] as a table, less the dummy letters."""
        import pandas as pd

        size = self.letters
        length, previous, letter = np.indices((self.length + 1, size, size)).reshape(3, -1)
        exists = ((length > 1) | (previous == 0)) & ((length > 0) | (letter == 0))
        names = pd.Index(list(self.model.copy_letters))
        table = pd.DataFrame(
            {
                "length": length,
                "previous": pd.Categorical.from_codes(np.where(length > 1, previous, -1), names),
                "letter": pd.Categorical.from_codes(np.where(length > 0, letter, -1), names),
                **{name: column.ravel() for name, column in columns.items()},
            }
        )
        return table[exists].reset_index(drop=True)

    def step_table(self, **columns: Floats) -> "pd.DataFrame":
        """Values over counters as a table."""
        import pandas as pd

        return pd.DataFrame(self.counter_names, columns=["step", "direction"]).assign(**columns)

    def spectrum_columns(self, **columns: Floats) -> dict[str, NDArray[Any]]:
        """Values over [template letter, copy letter] as columns, for the letters in the region."""
        model, sites = self.model, np.repeat(self.letter_counts, self.letters)
        table = {
            "template_letter": np.repeat(list(model.template_letters), self.letters),
            "copy_letter": np.tile(list(model.copy_letters), len(model.template_letters)),
            "right": model.right.ravel(),
            "sites": sites,
            **{name: column.ravel() for name, column in columns.items()},
        }
        return {name: column[sites > 0] for name, column in table.items()}

    def spectrum_table(self, **columns: Floats) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.spectrum_columns(**columns))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "rates"}


def build_network(model: Model, template: Template | str, region: Any = None) -> Network:
    """The network, refused if a run on it could fail to finish."""
    check_is_model(model)
    template = as_template(template).spelt(model.template_letters)
    # A fit lays many models along one template, and they differ only in their numbers.
    known, parts = model.memo.get("network", (None, ()))
    if known is not template:
        parts = _parts(model, template)
    sites = checked_region(region, model.primer, len(template))
    network = Network(model, template, *parts, sites, region is not None)  # type: ignore[call-arg]
    if known is not template:
        _check_can_finish(with_fewest_kinds(network))
        if len(template) <= _LONGEST_REMEMBERED:
            model.memo["network"] = template, parts
    return network


def _parts(model: Model, template: Template) -> tuple[Any, ...]:
    """The fields of a network that follow its template and precede its region."""
    codes = template.codes(model.template_letters)
    primer_codes = _primer_codes(model, codes)
    if model.site_table:
        model.site_table.check_fits(len(codes))
    kinds = find_kinds(codes, len(model.template_letters), model.primer, model.site_table)
    return codes, kinds, *reactions_of(model.petal.layout, model.petal.first_name), primer_codes


def _check_can_finish(network: Network) -> None:
    """A large table of rates is not built for this, since its user may yet refuse its size."""
    model, kinds = network.model, network.site_kinds
    cells = network.kind_count * network.letters**2 * len(network.source)
    check_table_size("The rates", cells)
    if cells <= _FEW_RATES:
        is_open = network.rates > 0
    else:
        if not model.site_table and all(t.all() or not t.any() for t in model.petal.tables):
            kinds = find_kinds(np.zeros_like(network.template_codes), 1, model.primer, None)
        is_open = open_table(model, kinds).transpose(1, 2, 3, 0)
    first_tip = network.start_tip[1]
    check_can_finish(model.petal.layout, model.copy_letters, kinds.of_length, is_open, first_tip)


def with_fewest_kinds(network: Network) -> Network:
    """A network whose kinds differ only in their letters and in which of their rates are 0."""
    model, table, rows = network.model, network.model.site_table, network.model.site_rates
    if table is None or rows is None or network.kind_count <= _FEW_KINDS:
        return network
    pattern = np.frombuffer(rows.pattern_of_row, dtype=np.int32).astype(float)
    table = dataclasses.replace(table, columns={"pattern": pattern})
    kinds = find_kinds(network.template_codes, len(model.template_letters), model.primer, table)
    return dataclasses.replace(network, site_kinds=kinds)


def _primer_codes(model: Model, codes: Codes) -> Codes:
    """Each site of the primer holds its first right letter."""
    if not model.primer:
        return codes[:0].copy()
    if model.primer >= len(codes):
        raise InputError(
            f"primer = {model.primer:,} leaves nothing to copy on a template of {len(codes):,} "
            "sites. Give a shorter primer, or a longer template."
        )
    right, under = model.description.right, codes[: model.primer]
    for site in np.flatnonzero(~right[under].any(axis=1))[:1]:
        raise InputError(
            f"The primer has no letter for site {site + 1:,}, since no copy letter is right for "
            f"{model.template_letters[under[site]]!r}. Mark one as true in the table right."
        )
    return right.argmax(axis=1).astype(np.uint8)[under]
