"""Simulation and theory share only the rates, and a fault on either side is caught."""

import ast
import os
import subprocess
import sys

import pytest

from benchmarks import mutations
from benchmarks.planting import ROOT
from benchmarks.witnesses import matches

# What both sides may take from `copolymer`, beside the helpers of `copolymer.support`.
SHARED = {
    *("Model", "Template", "Codes", "START", "END"),
    *("Network", "build_network", "START_STATE", "END_STATE", "FIRST_TRANSITORY_STATE"),
    "check_table_size",
}


def taken_from_copolymer(package):
    nodes = (
        node
        for file in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.ImportFrom)
    )
    return {
        alias.name
        for node in nodes
        if (path := node.module.split("."))[0] == "copolymer" and path[1:2] != ["support"]
        for alias in node.names
    }


def test_the_two_sides_share_only_the_rates():
    """Add a name to SHARED only if it computes nothing from the rates."""
    both = taken_from_copolymer("gillespie") & taken_from_copolymer("analytic")
    assert "build_network" in both
    assert both <= SHARED


def test_the_mutation_study_names_only_functions_that_exist():
    functions = mutations.all_functions()
    patterns = [*mutations.listed("no_physics"), *mutations.listed("survivors")]
    patterns += mutations.SETTINGS["quick"]["functions"]
    assert not [p for p in patterns if not any(matches(name, [p]) for name in functions)]


@pytest.mark.parametrize("written", mutations.WRITTEN, ids=lambda written: written.fault)
def test_each_written_fault_fits_the_source(written):
    source = (ROOT / written.file).read_text("utf-8")
    assert ast.dump(ast.parse(written.planted(source, []))) != ast.dump(ast.parse(source))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="each fault is tried in a forked process")
def test_planted_faults_are_caught():
    command = [sys.executable, "-m", "benchmarks.mutations", "--quick"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    lines = [line for line in done.stdout.splitlines() if ".py:" in line]
    outcomes = {line.partition(",")[0].partition(":")[2]: line for line in lines}
    assert all("disagrees" in line for line in lines)
    # Doubling the free energy on one side alone must show, whichever side it is.
    assert "the built-in suite disagrees" in outcomes["stored_and_cycled_energy"]
    assert "the built-in suite disagrees" in outcomes["energy_prices"]
    # A fault in the rates reaches both sides alike.
    assert "an exact reference disagrees" in outcomes["_Thermodynamic.bind"]
