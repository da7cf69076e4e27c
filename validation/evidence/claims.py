"""Another theory's numbers, judged by our runs or against our solver."""

from __future__ import annotations

import copy
import dataclasses
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from analytic.solution import Solution
from copolymer.support.values import Flags, Floats
from validation.checks import AGREE, DISAGREE, INCONCLUSIVE, SKIPPED, Check
from validation.checks.error_parts import pair_rates
from validation.checks.inputs import Expected, Observed
from validation.drawing.picture import Picture
from validation.evidence.own_runs import OwnRuns
from validation.readers.predictions import Predictions, read_predictions
from validation.verdict import power
from validation.verdict.findings import Doubt, Evidence, Findings, Table
from validation.verdict.options import Options
from validation.verdict.wording import as_given, counted, digits_to_tell_apart, named, percent

# The solver's own rounding, on the longest templates, stays below this share of a value.
_SOLVER_ROUNDING = 1e-9
_ROWS_OF_AN_ARRAY = 5


class Claim(NamedTuple):
    """One quantity's claimed and exact values, flat. Claims are NaN where none is made."""

    name: str
    claimed: Floats
    exact: Floats
    solution: Solution

    @classmethod
    def each(cls, expected: Expected) -> list[Claim]:
        solution = expected.solution
        return [
            cls(
                name,
                np.ravel(claimed),
                np.ravel(pair_rates(solution) if name == "spectrum" else getattr(solution, name)),
                solution,
            )
            for name, claimed in (expected.predictions or {}).items()
        ]

    @property
    def made(self) -> Flags:
        return ~np.isnan(self.claimed)

    @property
    def in_primer(self) -> Flags:
        """Nothing happens there, so each value is exactly 0."""
        primer = self.solution.network.primer if self.name.startswith("site_") else 0
        return np.arange(len(self.claimed)) < primer

    @property
    def in_region(self) -> Flags:
        """The cells that runs are held against."""
        network = self.solution.network
        if self.name == "spectrum":
            return np.repeat(network.letter_counts > 0, network.letters)
        if not (self.name.startswith("site_") and network.has_region):
            return ~self.in_primer
        inside = np.zeros(len(self.claimed), dtype=bool)
        inside[network.region_lengths] = True
        return inside

    @property
    def has_exact_value(self) -> Flags:
        """A template letter that never occurs has no rates of substitution."""
        return self.in_region if self.name == "spectrum" else np.isfinite(self.exact)

    def place(self, cell: int) -> str:
        if self.name == "spectrum":
            model = self.solution.model
            row, column = divmod(cell, len(model.copy_letters))
            return f"{model.template_letters[row]} as {model.copy_letters[column]}"
        if self.name == "site_error":
            return f"site {cell + 1:,}"
        return f"length {cell:,}" if self.name.startswith("site_") else ""

    def gap_for_requirement(self) -> str:
        """Why these claims would not amount to a test of the whole quantity."""
        wanted = self.in_region & (self.exact != 0)
        if self.name == "spectrum" and not self.made[self.solution.model.right.ravel()].any():
            wanted &= ~self.solution.model.right.ravel()  # the right pairs are what is left
        if (wanted & ~self.made).any():
            return (
                f"predicted for only {(wanted & self.made).sum():,} of its {wanted.sum():,} parts"
            )
        return ""


class _Theory(Evidence):
    """What is said of a theory's numbers, however they are judged."""

    option = "theory"

    @classmethod
    def expect(cls, solution: Solution, options: Options) -> Expected:
        claims = read_predictions(options.theory, solution.network, options.columns)
        return Expected.of(solution, options, claims)

    def tables(self) -> list[Table]:
        rows = [row for claim in Claim.each(self.expected) for row in _rows(claim)]
        headers = ("claim", "where", "claimed", "exact", "difference")
        return [Table(headers, rows, "where", title="Claims beside the exact values")]

    def to_dict(self) -> dict[str, Any]:
        claims, predictions = {}, dict(self.expected.predictions or {})
        for claim in Claim.each(self.expected):
            exact = np.where(claim.made & claim.has_exact_value, claim.exact, np.nan)
            shape = np.shape(predictions[claim.name])
            parts = {"claimed": claim.claimed, "exact": exact, "difference": claim.claimed - exact}
            claims[claim.name] = {key: part.reshape(shape).tolist() for key, part in parts.items()}
        return super().to_dict() | {"predictions": copy.deepcopy(predictions), "claims": claims}


class Claims(_Theory, OwnRuns):
    """They are judged by our runs, and borrow only the variances of our theory."""

    def examine(self) -> Findings:
        findings = super().examine()
        if not findings.checks:
            return findings
        checks, untested = list(findings.checks), dict(findings.untested)
        claims, required = Claim.each(self.expected), self.options.required
        for claim in claims:
            checks += _refuted_in_primer(claim, self.options.alpha)
            if not (claim.made & claim.in_region).any() and (claim.made & claim.in_primer).any():
                untested[claim.name] = reason = "predicted only inside the primer"
                checks = [_skipped(check, claim.name, reason) for check in checks]
            elif claim.name in required and (gap := claim.gap_for_requirement()):
                untested[claim.name] = gap
            if outside := int((claim.made & ~claim.in_region & ~claim.in_primer).sum()):
                # What is required is the quantity within the region, and that was tested.
                name = f"{claim.name} outside the region" if claim.name in required else claim.name
                untested.setdefault(name, f"{counted(outside, 'claim')} outside the region")
        doubt = findings.doubt
        if not any(check.verdict == AGREE and check.quantity for check in checks):
            doubt = doubt or Doubt("These runs test nothing that the theory predicts.")
        in_part = [claim.name for claim in claims if claim.gap_for_requirement()]
        enough = {name: n for name, n in findings.runs_to_test.items() if name not in in_part}
        return dataclasses.replace(
            findings, checks=tuple(checks), untested=untested, doubt=doubt, runs_to_test=enough
        )


def _skipped(check: Check, quantity: str, reason: str) -> Check:
    if check.quantity != quantity or check.verdict != AGREE:
        return check
    return dataclasses.replace(check, verdict=SKIPPED, note=reason)


def _refuted_in_primer(claim: Claim, alpha: float) -> list[Check]:
    wrong = np.flatnonzero(claim.in_primer & claim.made & (claim.claimed != 0))
    if not len(wrong):
        return []
    name, cell = f"{claim.name.replace('_', ' ')} in the primer", int(wrong[0])
    values = claim.place(cell), float(claim.claimed[cell]), 0.0
    how: Any = {"p_value": 0.0, "alpha": alpha, "cells": len(wrong), "title": name}
    return [Check(name, DISAGREE, "no run can change the primer", *values, **how)]


class ExactClaims(_Theory):
    """They are held against the solver, and no runs are made."""

    subject = "these claims"
    sides = ("claimed", "exact")
    is_random = False

    @classmethod
    def gather(cls, solution: Solution, options: Options) -> Self:
        return cls(options, cls.expect(solution, options), Observed(0, {}, None))

    @property
    def engine(self) -> str:
        return "exact"

    def examine(self) -> Findings:
        predictions = self.expected.predictions
        assert isinstance(predictions, Predictions)
        claims = [c for c in Claim.each(self.expected) if c.name not in predictions.implied]
        checks = tuple(self._check(claim, predictions) for claim in claims)
        claimed, required = predictions.keys(), self.options.required
        unclaimed = [n for n in (*power.headline(self.expected), *required) if n not in claimed]
        untested = dict.fromkeys(unclaimed, "not predicted by the theory given")
        for claim in claims:
            if claim.name in required and (gap := claim.gap_for_requirement()):
                untested[claim.name] = gap
            elif missing := int((claim.made & ~claim.has_exact_value).sum()):
                untested[claim.name] = f"no exact value for {counted(missing, 'claim')}"
        if precision := self.expected.precision:
            coarse = [c.quantity for c in checks if c.verdict == AGREE and c.coarsest > precision]
            reason = f"claimed less finely than {as_given(precision)}"
            untested |= {name: reason for name in coarse if name in required}
        tolerance = self.expected.tolerance
        limit = f"within {as_given(tolerance)}" if tolerance else "to the digits given"
        count = counted(sum(check.cells for check in checks), "claim")
        is_empty = not any((claim.made & ~claim.in_primer).any() for claim in claims)
        return Findings(
            checks,
            agreement=f"The exact values match {count} {limit}.",
            faults=tuple(_mismatch(check) for check in checks if check.verdict == DISAGREE),
            doubt=Doubt("Every claim lies inside the primer.") if is_empty else None,
            detectable={c.name: c.coarsest for c in checks if c.coarsest >= 0},
            untested=untested,
        )

    def _check(self, claim: Claim, predictions: Predictions) -> Check:
        cells = np.flatnonzero(claim.made & claim.has_exact_value)
        name, tolerance = claim.name.replace("_", " "), self.expected.tolerance
        about: Any = {"alpha": self.options.alpha, "title": name, "quantity": claim.name}
        if not len(cells):
            return Check(name, INCONCLUSIVE, "the solver gives no finite value", **about)
        claimed, exact = claim.claimed[cells], claim.exact[cells]
        allowed = tolerance * np.abs(claimed) if tolerance else predictions.rounding(claimed)
        allowed = allowed + _SOLVER_ROUNDING * np.abs(exact)
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = np.where(claimed == exact, 0, np.abs(claimed - exact) / allowed)
            shares = (allowed / np.abs(exact))[exact != 0]
        worst = int(excess.argmax())
        fails = excess[worst] > 1
        return Check(
            name,
            DISAGREE if fails else AGREE,
            "against the exact value",
            claim.place(int(cells[worst])),
            float(claimed[worst]),
            float(exact[worst]),
            p_value=0.0 if fails else 1.0,
            cells=len(cells),
            margin=tolerance or 0.0,
            coarsest=float(shares.max()) if len(shares) else np.nan,
            **about,
        )

    def diagnose(self) -> Any:
        from validation.diagnosis import diagnose_runs

        return diagnose_runs(self.observed, self.expected, (), self.options.alpha)

    def pictures(self) -> list[Picture]:
        from validation.drawing.forest import draw_differences
        from validation.drawing.profiles import draw_claims

        pictures = []
        for claim in Claim.each(self.expected):
            cells = np.flatnonzero(claim.made & claim.has_exact_value & ~claim.in_primer)
            if claim.name.startswith("site_") and len(cells):
                name, is_by_site = claim.name.replace("_", " "), claim.name == "site_error"
                places = cells + 1 if is_by_site else cells
                labels = "site" if is_by_site else "length", name
                draw = partial(
                    draw_claims, places, claim.claimed[cells], claim.exact[cells], labels
                )
                pictures.append(Picture(f"The claimed and the exact {name}.", draw, [name]))
        if checks := [check for check in self.findings.checks if abs(check.simulation) > 0]:
            shares = [check.theory / check.simulation - 1 for check in checks]
            names, verdicts = list(map(named, checks)), [check.verdict for check in checks]
            caption = "Each claim against the exact value, where the two agree least."
            draw = partial(draw_differences, names, shares, verdicts)
            pictures.append(Picture(caption, draw, [check.name for check in checks]))
        return pictures

    def facts(self) -> list[str]:
        return ["against the exact solver"]


def _mismatch(check: Check) -> str:
    digits = digits_to_tell_apart(check.theory, check.simulation, least=6)
    return (
        f"{named(check)}: the claim {check.theory:.{digits}g} differs from the exact "
        f"{check.simulation:.{digits}g} by {_difference(check.theory, check.simulation)}."
    )


def _rows(claim: Claim) -> list[tuple[str, ...]]:
    """Of an array, the entries that differ most."""
    cells = np.flatnonzero(claim.made & claim.has_exact_value)
    claimed, exact = claim.claimed[cells], claim.exact[cells]
    size = np.maximum(np.abs(claimed), np.abs(exact))
    apart = np.abs(claimed - exact) / np.where(size > 0, size, 1)
    rows: list[tuple[str, ...]] = []
    for at in np.argsort(-apart, kind="stable")[:_ROWS_OF_AN_ARRAY]:
        numbers = f"{claimed[at]:.7g}", f"{exact[at]:.7g}", _difference(claimed[at], exact[at])
        rows.append((claim.name, claim.place(int(cells[at])), *numbers))
    if len(cells) > len(rows):
        rows.append((claim.name, f"{len(cells) - len(rows):,} closer ones", "", "", ""))
    return rows


def _difference(claimed: float, exact: float) -> str:
    if claimed == exact or not exact:
        return f"{claimed:+.3g}" if claimed != exact else "0"
    return ("+" if claimed > exact else "-") + percent(abs(claimed - exact) / abs(exact))
