"""Arithmetic that is written down once, and then done for many petals at a time.

Every petal of a model is reduced by the same sums, products and quotients. So the reduction runs
once in plain Python, on `Value`s that only record what is done to them. One small kernel then
follows that recipe for all the petals, with vector instructions.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analytic.solver.wide import Numbers
from copolymer.support.compiling import kernel

Indices: TypeAlias = NDArray[np.uint32]

_MULTIPLY, _ADD_PRODUCT, _DIVIDE = range(3)
_ZERO, _ONE = range(2)  # the first two registers
_CACHED_CELLS = 50_000  # registers for so few petals at a time that they stay in the cache


class Recipe(NamedTuple):
    instructions: Indices  # [instruction, (operation, result, left, right)]
    registers: int
    per_petal: Indices  # the registers that hold each petal's results
    per_tip: Indices  # [result, (a register that counts once, one summed over the new letter)]


class Value:
    """A sum of products of registers. It gets a register of its own when it is first needed."""

    def __init__(self, recorder: Recorder, products: list[tuple[int, int]]) -> None:
        self.recorder, self.products = recorder, products

    def __add__(self, other: Value) -> Value:
        if not self.products or not other.products:
            return self if self.products else other
        return Value(self.recorder, self.products + other.products)

    def __mul__(self, other: Value) -> Value:
        for factor, rest in ((self, other), (other, self)):
            if not factor.products or rest is self.recorder.one:
                return factor
        return Value(self.recorder, [(self.register(), other.register())])

    def __truediv__(self, other: Value) -> Value:
        """The quotient, or 0 where the divisor is 0."""
        if not self.products:
            return self
        operands, result = (self.register(), other.register()), self.recorder.fresh()
        self.recorder.instructions.append((_DIVIDE, result.register(), *operands))
        return result

    def register(self) -> int:
        if len(self.products) > 1 or (self.products and self.products[0][1] != _ONE):
            result = self.recorder.fresh()
            for n, operands in enumerate(self.products):
                operation = _ADD_PRODUCT if n else _MULTIPLY
                self.recorder.instructions.append((operation, result.register(), *operands))
            self.products = result.products
        return self.products[0][0] if self.products else _ZERO


class Recorder:
    """Writes a recipe. `constants` are the same for all petals, and `inputs` are each one's own."""

    def __init__(self, constants: int, inputs: int) -> None:
        self.instructions: list[tuple[int, int, int, int]] = []
        self.registers = _ONE
        self.zero, self.one = Value(self, []), self.fresh()
        self.constants = [self.fresh() for _ in range(constants)]
        self.inputs = [self.fresh() for _ in range(inputs)]

    def fresh(self) -> Value:
        self.registers += 1
        return Value(self, [(self.registers - 1, _ONE)])

    def recipe(self, per_petal: Sequence[Value], per_tip: Sequence[tuple[Value, Value]]) -> Recipe:
        petal = np.array([value.register() for value in per_petal], np.uint32)
        tip = np.array([[value.register() for value in pair] for pair in per_tip], np.uint32)
        instructions = np.array(self.instructions, np.uint32).reshape(-1, 4)
        return Recipe(instructions, self.registers, petal, tip)


def follow(
    recipe: Recipe,
    constants: Sequence[complex],
    inputs: Sequence[Numbers],
    petals: Numbers,
    tips: Numbers,
) -> None:
    """Fill `petals` [kind, a, b, result] and `tips` [kind, a, result], both contiguous.

    `inputs` are tables [kind, a, b, input], whose last axes together hold the recipe's inputs.
    """
    kinds, previous, letters, _ = petals.shape
    stride = max(max(_CACHED_CELLS // recipe.registers, 256) // (previous * letters), 1)
    registers = np.empty((recipe.registers, min(stride, kinds), previous, letters), petals.dtype)
    lanes, first_input = registers.reshape(recipe.registers, -1), _ONE + 1 + len(constants)
    lanes[:first_input] = np.array([0.0, 1.0, *constants])[:, np.newaxis]
    for start in range(0, kinds, stride):
        some, filled = slice(start, start + stride), first_input
        for table in inputs:
            block = table[some].transpose(3, 0, 1, 2)
            registers[filled : filled + len(block), : block.shape[1]] = block
            filled += len(block)
        per_petal = recipe.per_petal, petals[some].reshape(-1, len(recipe.per_petal))
        per_tip = recipe.per_tip, tips[some].reshape(-1, len(recipe.per_tip))
        _execute(recipe.instructions, lanes, *per_petal, *per_tip)


@kernel
def _execute(
    instructions: Indices,
    registers: Numbers,
    per_petal: Indices,
    petals: Numbers,
    per_tip: Indices,
    tips: Numbers,
) -> None:
    """`registers` has a lane for each petal. `petals` and `tips` are [petal or tip, result]."""
    lanes, letters = len(petals), len(petals) // len(tips)
    for n in range(len(instructions)):
        result, left, right = instructions[n, 1], instructions[n, 2], instructions[n, 3]
        if instructions[n, 0] != _DIVIDE:
            adds = instructions[n, 0] == _ADD_PRODUCT
            for lane in range(lanes):
                before, product = (
                    registers[result, lane],
                    registers[left, lane] * registers[right, lane],
                )
                registers[result, lane] = before + product if adds else product
        else:
            for lane in range(lanes):
                divisor = registers[right, lane]
                registers[result, lane] = registers[left, lane] / (divisor if divisor else np.inf)
    for n in range(len(per_petal)):
        found = registers[per_petal[n]]
        for lane in range(lanes):
            petals[lane, n] = found[lane]
    for n in range(len(per_tip)):
        once, each = registers[per_tip[n, 0]], registers[per_tip[n, 1]]
        for tip in range(len(tips)):
            tips[tip, n] = once[tip * letters]
        for b in range(letters):
            for tip in range(len(tips)):
                tips[tip, n] += each[tip * letters + b]
