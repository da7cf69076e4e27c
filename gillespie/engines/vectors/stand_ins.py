"""Stand-ins for numpy's numbers and arrays, which emit LLVM instructions in place of computing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike, NDArray

Kind: TypeAlias = np.dtype[np.generic]
Operand: TypeAlias = "Value | float | np.number"
Index: TypeAlias = "Value | int | tuple[Value | int, Value | int]"

FLAG, WHOLE, REAL = np.dtype(bool), np.dtype(np.int64), np.dtype(float)
_INT32 = ir.IntType(32)
# The arguments of LLVM's prefetch.
_FOR_WRITING, _KEEP_CLOSE, _IS_DATA = _INT32(1), _INT32(3), _INT32(1)


def llvm_type(dtype: Kind, width: int | None = None) -> ir.Type:
    """That of one number, or of a vector of this width."""
    bits = 1 if dtype == FLAG else 8 * dtype.itemsize
    one = ir.DoubleType() if dtype == REAL else ir.IntType(bits)
    return ir.VectorType(one, width) if width else one


def _bits_of(number: float) -> int:
    return int(np.float64(number).view(np.int64))


def _operator(whole: str, real: str = "", unsigned: str = "") -> Callable[[Value, Operand], Value]:
    """An operator, from the name of its instruction for each kind of number."""

    def emit(self: Value, other: Operand) -> Value:
        name = {"f": real, "u": unsigned or whole}.get(self.dtype.kind, whole)
        result = self._made(getattr(self.builder, name)(self.llvm, self._operand(other)))
        if not isinstance(other, Value):
            result.singly = tuple(emit(element, other) for element in self.singly)
        return result

    return emit


def _comparison(sign: str) -> Callable[[Value, Operand], Value]:
    def emit(self: Value, other: Operand) -> Value:
        name = {"f": "fcmp_ordered", "u": "icmp_unsigned"}.get(self.dtype.kind, "icmp_signed")
        return self._made(getattr(self.builder, name)(sign, self.llvm, self._operand(other)), FLAG)

    return emit


@dataclass(eq=False)
class Value:
    """A number or a vector."""

    builder: ir.IRBuilder
    llvm: ir.Value
    dtype: Kind
    # A vector's elements, each from a load of its own, which is quicker than taking it apart.
    singly: tuple[Value, ...] = ()

    __add__ = __radd__ = _operator("add", "fadd")
    __sub__ = _operator("sub", "fsub")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("ashr", unsigned="lshr")
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")
    __eq__, __ne__ = _comparison("=="), _comparison("!=")  # type: ignore[assignment]

    def __bool__(self) -> bool:
        raise TypeError("A traced function cannot branch on its data.")

    @property
    def width(self) -> int | None:
        return getattr(self.llvm.type, "count", None)

    def _made(self, llvm: ir.Value, dtype: Kind | None = None) -> Value:
        return Value(self.builder, llvm, self.dtype if dtype is None else dtype)

    def _operand(self, other: Operand) -> ir.Value:
        if not isinstance(other, Value):
            return self.llvm.type(np.array(other, self.dtype).item())
        if other.dtype != self.dtype:
            raise TypeError(f"A traced function mixes {self.dtype} with {other.dtype}.")
        return other.llvm

    def _converted(self, instruction: str, dtype: Kind) -> Value:
        convert = getattr(self.builder, instruction)
        return self._made(convert(self.llvm, llvm_type(dtype, self.width)), dtype)

    def view(self, dtype: DTypeLike) -> Value:
        return self._converted("bitcast", np.dtype(dtype))

    def astype(self, dtype: DTypeLike) -> Value:
        """As numpy's, for numbers that are not negative."""
        kind = np.dtype(dtype)
        if kind == self.dtype:
            return self
        if kind != REAL:
            return self._converted("zext" if kind.itemsize > self.dtype.itemsize else "trunc", kind)
        if self.width:
            return self._vector_as_reals()
        return self._converted("uitofp" if self.dtype == FLAG else "sitofp", REAL)

    def _vector_as_reals(self) -> Value:
        """Few processors have an instruction for this.

        The last digit of the double 2^52 is worth 1, and that of 2^84 is worth 2^32. So each half
        of a number is written into the digits of one of them, and both powers are subtracted.
        """
        high = ((self >> 32) | _bits_of(2.0**84)).view(REAL)
        low = ((self & (2**32 - 1)) | _bits_of(2.0**52)).view(REAL)
        return high - (2.0**84 + 2.0**52) + low

    def as_mask(self) -> Value:
        bits = self.builder.bitcast(self.llvm, ir.IntType(self.width))
        return self._made(self.builder.zext(bits, llvm_type(WHOLE)), WHOLE)

    def trailing_zeros(self) -> Value:
        return self._made(self.builder.cttz(self.llvm, llvm_type(FLAG)(True)))

    def select(self, chosen: Operand, other: Operand) -> Value:
        typed = next(each for each in (chosen, other) if isinstance(each, Value))
        choice = self.builder.select(self.llvm, typed._operand(chosen), typed._operand(other))
        # Otherwise LLVM may turn it into a branch.
        choice.set_metadata("unpredictable", self.builder.module.add_metadata([]))
        return typed._made(choice)


@dataclass
class Memory:
    """A contiguous array of one or two axes."""

    builder: ir.IRBuilder
    data: ir.Value
    dtype: Kind
    size: Value
    columns: Value

    @classmethod
    def of_constants(cls, builder: ir.IRBuilder, table: NDArray[np.number]) -> Memory:
        """A flat table that is compiled into the kernel."""
        kind = llvm_type(table.dtype)
        whole = ir.ArrayType(kind, len(table))
        variable = ir.GlobalVariable(builder.module, whole, builder.module.get_unique_name("table"))
        variable.initializer = whole(table.tolist())
        variable.linkage, variable.align = "internal", 64
        variable.global_constant = variable.unnamed_addr = True
        size = Value(builder, llvm_type(WHOLE)(len(table)), WHOLE)
        return cls(builder, builder.bitcast(variable, kind.as_pointer()), table.dtype, size, size)

    def _address(self, index: Index, kind: ir.Type) -> ir.Value:
        if isinstance(index, tuple):
            row, column = index
            index = self.columns * row + column
        offset = index.llvm if isinstance(index, Value) else llvm_type(WHOLE)(index)
        return self.builder.bitcast(self.builder.gep(self.data, [offset]), kind.as_pointer())

    def load(self, index: Index, width: int | None = None) -> Value:
        address = self._address(index, llvm_type(self.dtype, width))
        loaded = self.builder.load(address, align=self.dtype.itemsize)
        return Value(self.builder, loaded, self.dtype)

    def __getitem__(self, index: Index | slice) -> Value | Memory:
        if not isinstance(index, slice):
            return self.load(index)
        data, size = self._address(index.start, llvm_type(self.dtype)), index.stop - index.start
        return Memory(self.builder, data, self.dtype, size, size)

    def __setitem__(self, index: Index, value: Operand) -> None:
        if isinstance(value, Value):
            stored = value.astype(self.dtype).llvm
        else:
            stored = llvm_type(self.dtype)(value)
        self.builder.store(stored, self._address(index, stored.type), self.dtype.itemsize)

    def clear(self, count: Value | int | None) -> None:
        start = self._address(0, ir.IntType(8))
        entries = self.size._made(self.size._operand(self.size if count is None else count))
        size = (entries * self.dtype.itemsize).llvm
        memset = self.builder.module.declare_intrinsic("llvm.memset", [start.type, size.type])
        self.builder.call(memset, [start, ir.IntType(8)(0), size, llvm_type(FLAG)(False)])

    def prefetch(self, index: Index) -> None:
        address = self._address(index, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        hint = self.builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        self.builder.call(hint, [address, _FOR_WRITING, _KEEP_CLOSE, _IS_DATA])

    def pair_of_vectors(self, starts: tuple[Value, ...], offset: int) -> list[Value]:
        """The entries at each start + offset, and those after them.

        It uses plain loads and shuffles, since a gather instruction is slow on many processors.
        """

        def shuffle(first: ir.Value, second: ir.Value, order: list[int]) -> ir.Value:
            mask = ir.VectorType(_INT32, len(order))(order)
            return self.builder.shuffle_vector(first, second, mask)

        def pairs(starts: tuple[Value, ...]) -> ir.Value:
            """The pair of entries at each start, end to end."""
            if half := len(starts) // 2:
                return shuffle(pairs(starts[:half]), pairs(starts[half:]), [*range(4 * half)])
            return self.load(starts[0] + offset, 2).llvm

        even, odd = pairs(starts[::2]), pairs(starts[1::2])
        # Where each start's pair begins, in those two vectors end to end.
        width = len(starts)
        firsts = [width + place - 1 if place % 2 else place for place in range(width)]
        vectors = (shuffle(even, odd, [place + part for place in firsts]) for part in (0, 1))
        return [Value(self.builder, vector, self.dtype) for vector in vectors]
