"""Stand-ins for numpy's numbers and arrays, which emit LLVM instructions. See `tracing`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

FLAG, WHOLE, REAL = np.dtype(bool), np.dtype(np.int64), np.dtype(float)
_INT32 = ir.IntType(32)


def llvm_type(dtype: np.dtype[Any], width: int | None = None) -> Any:
    """LLVM's type for a number or a vector."""
    bits = 1 if dtype == FLAG else 8 * dtype.itemsize
    one = ir.DoubleType() if dtype == REAL else ir.IntType(bits)
    return ir.VectorType(one, width) if width else one


def _operator(whole: str, real: str = "", unsigned: str = "") -> Callable[[Value, Any], Value]:
    def emit(self: Value, other: Any) -> Value:
        name = {"f": real, "u": unsigned or whole}.get(self.dtype.kind, whole)
        result = self._made(getattr(self.builder, name)(self.llvm, self._operand(other)))
        if not isinstance(other, Value):
            result.singly = tuple(emit(element, other) for element in self.singly)
        return result

    return emit


def _comparison(sign: str) -> Callable[[Value, Any], Value]:
    def emit(self: Value, other: Any) -> Value:
        name = {"f": "fcmp_ordered", "u": "icmp_unsigned"}.get(self.dtype.kind, "icmp_signed")
        return self._made(getattr(self.builder, name)(sign, self.llvm, self._operand(other)), FLAG)

    return emit


@dataclass(eq=False)
class Value:
    """A number or a vector."""

    builder: Any
    llvm: Any
    dtype: np.dtype[Any]
    # A vector's elements, each from a load of its own, which is quicker than taking it apart.
    singly: tuple[Value, ...] = ()

    __add__ = __radd__ = _operator("add", "fadd")
    __sub__ = _operator("sub", "fsub")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("ashr", unsigned="lshr")
    __lt__, __ge__ = _comparison("<"), _comparison(">=")
    __eq__ = _comparison("==")  # type: ignore[assignment]

    def __bool__(self) -> bool:
        raise TypeError("A traced function cannot branch on its data.")

    @property
    def width(self) -> int | None:
        return getattr(self.llvm.type, "count", None)

    def _made(self, llvm: Any, dtype: np.dtype[Any] | None = None) -> Value:
        return Value(self.builder, llvm, self.dtype if dtype is None else dtype)

    def _operand(self, other: Any) -> Any:
        if not isinstance(other, Value):
            return self.llvm.type(self.dtype.type(other).item())
        if other.dtype != self.dtype:
            raise TypeError(f"A traced function mixes {self.dtype} with {other.dtype}.")
        return other.llvm

    def _converted(self, instruction: str, dtype: np.dtype[Any]) -> Value:
        convert = getattr(self.builder, instruction)
        return self._made(convert(self.llvm, llvm_type(dtype, self.width)), dtype)

    def view(self, dtype: Any) -> Value:
        return self._converted("bitcast", np.dtype(dtype))

    def astype(self, dtype: Any) -> Value:
        """As numpy's, for numbers that are not negative."""
        dtype = np.dtype(dtype)
        if dtype == self.dtype:
            return self
        if dtype != REAL:
            return self._converted(
                "zext" if dtype.itemsize > self.dtype.itemsize else "trunc", dtype
            )
        if not self.width:
            return self._converted("uitofp" if self.dtype == FLAG else "sitofp", REAL)
        # Few processors convert vectors, but each half can be set into the digits of a double.
        high = ((self >> 32) | 0x4530 << 48).view(REAL) - (2.0**84 + 2.0**52)
        return high + ((self & 2**32 - 1) | 0x4330 << 48).view(REAL)

    def as_mask(self) -> Value:
        bits = self.builder.bitcast(self.llvm, ir.IntType(self.width))
        return self._made(self.builder.zext(bits, llvm_type(WHOLE)), WHOLE)

    def trailing_zeros(self) -> Value:
        return self._made(self.builder.cttz(self.llvm, llvm_type(FLAG)(True)))

    def select(self, chosen: Any, other: Value) -> Value:
        choice = self.builder.select(self.llvm, other._operand(chosen), other.llvm)
        choice.set_metadata("unpredictable", self.builder.module.add_metadata([]))  # so no branch
        return other._made(choice)


Index: TypeAlias = Value | int | tuple[Value, Value | int]


@dataclass
class Memory:
    """A contiguous array of one or two axes."""

    builder: Any
    data: Any
    dtype: np.dtype[Any]
    size: Value
    columns: Value

    @classmethod
    def of_constants(cls, builder: Any, table: NDArray[Any]) -> Memory:
        """A flat table that is compiled into the kernel."""
        kind = llvm_type(table.dtype)
        whole = ir.ArrayType(kind, len(table))
        variable = ir.GlobalVariable(builder.module, whole, builder.module.get_unique_name("table"))
        variable.linkage, variable.global_constant, variable.align = "internal", True, 64
        variable.initializer, variable.unnamed_addr = whole(table.tolist()), True
        size = Value(builder, llvm_type(WHOLE)(len(table)), WHOLE)
        return cls(builder, builder.bitcast(variable, kind.as_pointer()), table.dtype, size, size)

    def _address(self, index: Index, kind: Any) -> Any:
        if isinstance(index, tuple):
            index = index[0] * self.columns + index[1]
        offset = index.llvm if isinstance(index, Value) else llvm_type(WHOLE)(index)
        return self.builder.bitcast(self.builder.gep(self.data, [offset]), kind.as_pointer())

    def load(self, index: Index, width: int | None = None) -> Value:
        address = self._address(index, llvm_type(self.dtype, width))
        loaded = self.builder.load(address, align=self.dtype.itemsize)
        return Value(self.builder, loaded, self.dtype)

    def __getitem__(self, index: Index | slice) -> Any:
        if not isinstance(index, slice):
            return self.load(index)
        data, size = self._address(index.start, llvm_type(self.dtype)), index.stop - index.start
        return Memory(self.builder, data, self.dtype, size, size)

    def __setitem__(self, index: Index, value: Any) -> None:
        is_value = isinstance(value, Value)
        stored = value.astype(self.dtype).llvm if is_value else llvm_type(self.dtype)(value)
        self.builder.store(stored, self._address(index, stored.type), self.dtype.itemsize)

    def clear(self, count: Value | None) -> None:
        start = self._address(0, ir.IntType(8))
        size = ((self.size if count is None else count) * self.dtype.itemsize).llvm
        memset = self.builder.module.declare_intrinsic("llvm.memset", [start.type, size.type])
        self.builder.call(memset, [start, ir.IntType(8)(0), size, llvm_type(FLAG)(False)])

    def prefetch(self, index: Index) -> None:
        address = self._address(index, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[_INT32] * 3])
        hint = self.builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        self.builder.call(hint, [address, _INT32(1), _INT32(3), _INT32(1)])  # data, to be written

    def pair_of_vectors(self, starts: tuple[Value, ...], offset: int) -> list[Value]:
        """The entries at each start + offset, and those after them.

        Plain loads and shuffles, since a gather instruction is slow on many processors.
        """

        def shuffle(first: Any, second: Any, order: list[int]) -> Any:
            mask = ir.VectorType(_INT32, len(order))(order)
            return self.builder.shuffle_vector(first, second, mask)

        def pairs(starts: tuple[Value, ...]) -> Any:
            if half := len(starts) // 2:
                return shuffle(pairs(starts[:half]), pairs(starts[half:]), [*range(4 * half)])
            return self.load(starts[0] + offset, 2).llvm

        even, odd = pairs(starts[::2]), pairs(starts[1::2])
        firsts = [place + place % 2 * (len(starts) - 1) for place in range(len(starts))]
        vectors = (shuffle(even, odd, [place + part for place in firsts]) for part in (0, 1))
        return [Value(self.builder, vector, self.dtype) for vector in vectors]
