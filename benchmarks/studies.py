"""The command line of a benchmark that consists of named studies with seeded trials."""

import argparse
from collections.abc import Callable, Mapping
from typing import Any

from copolymer.support.values import seed_or_fresh


def run_studies(description: str, studies: Mapping[str, Callable[[int, int], Any]]) -> list[Any]:
    """What each chosen study gives for the number of trials and the seed."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("studies", nargs="*", metavar="|".join(studies))
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    if unknown := set(options.studies) - set(studies):
        parser.error(f"There is no study named {', '.join(unknown)}.")
    print(f"Seed {(seed := seed_or_fresh(options.seed))}")
    return [studies[name](options.trials, seed) for name in options.studies or studies]
