"""Write a function in LLVM's language, and compile it for this processor."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding, ir

_INTEGER, _DOUBLE, _POINTER = ir.IntType(64), ir.DoubleType(), ir.PointerType()
#: Every function takes two addresses: that of its arguments, and that of some scratch memory.
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_INTEGER, _INTEGER])
#: A vector of doubles in the function that is being written.
Vector = Any

#: Each engine owns the memory of one function, which lasts as long as the process.
_engines: list[binding.ExecutionEngine] = []


class Integer:
    """A count or an address in the function that is being written."""

    def __init__(self, builder: ir.IRBuilder, value: "Integer | ir.Value | int") -> None:
        self._builder = builder
        self.value: ir.Value = _plain(value)

    def __add__(self, other: "Integer | int") -> "Integer":
        return Integer(self._builder, self._builder.add(self.value, _plain(other)))

    def __mul__(self, other: "Integer | int") -> "Integer":
        return Integer(self._builder, self._builder.mul(self.value, _plain(other)))


class Function:
    """A function, to which each method adds instructions. Addresses count bytes.

    Attributes:
        arguments: The address of its arguments.
        scratch: That of the scratch memory.
    """

    def __init__(self) -> None:
        self._module = ir.Module()
        function = ir.Function(self._module, _SIGNATURE, "main")
        self._builder = ir.IRBuilder(function.append_basic_block())
        self.arguments, self.scratch = (Integer(self._builder, x) for x in function.args)

    def integer(self, address: Integer) -> Integer:
        """Read a whole number."""
        return Integer(self._builder, self._builder.load(self._pointer(address), typ=_INTEGER))

    def read(self, count: int) -> list[Integer]:
        """Read the first arguments."""
        return [self.integer(self.arguments + 8 * k) for k in range(count)]

    def load(self, address: Integer, lanes: int) -> Vector:
        """Read neighbouring doubles."""
        kind = ir.VectorType(_DOUBLE, lanes)
        return self._builder.load(self._pointer(address), typ=kind, align=8)

    def store(self, address: Integer, vector: Vector) -> None:
        """Undo ``load``."""
        self._builder.store(vector, self._pointer(address), align=8)

    def constant(self, values: Sequence[float]) -> Vector:
        """Return a vector of known numbers."""
        return ir.VectorType(_DOUBLE, len(values))(list(values))

    def pick(self, lanes: Sequence[int], first: Vector, second: Vector = None) -> Vector:
        """Return some lanes of one vector, or of two in a row."""
        mask = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
        return self._builder.shuffle_vector(first, first if second is None else second, mask)

    def add(self, a: Vector, b: Vector) -> Vector:
        """Return a + b."""
        return self._builder.fadd(a, b)

    def multiply(self, a: Vector, b: Vector) -> Vector:
        """Return a·b, which may be fused with the sum that it enters."""
        return self._builder.fmul(a, b, flags=["contract"])

    def multiply_add(self, a: Vector, b: Vector, c: Vector) -> Vector:
        """Return a·b + c."""
        return self._builder.fadd(self.multiply(a, b), c, flags=["contract"])

    def call(self, function: Integer, arguments: Integer) -> None:
        """Run another function, with the same scratch memory."""
        target = self._builder.inttoptr(function.value, _SIGNATURE.as_pointer())
        self._builder.call(target, [arguments.value, self.scratch.value])

    @contextmanager
    def loop(
        self, stop: Integer, step: int = 1, sums: list[Vector] | None = None
    ) -> Iterator[Integer]:
        """Count from 0 to below ``stop``, at least once. The body may replace items of ``sums``."""
        builder, sums = self._builder, sums or []
        before, body = builder.block, builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        firsts = [_INTEGER(0), *sums]
        carried = [builder.phi(first.type) for first in firsts]
        index, sums[:] = Integer(builder, carried[0]), carried[1:]
        yield index
        following = (index + step).value
        for value, first, later in zip(carried, firsts, [following, *sums]):
            value.add_incoming(first, before)
            value.add_incoming(later, builder.block)
        after = builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", following, stop.value), body, after)
        builder.position_at_end(after)

    def compile(self) -> int:
        """Return the address of the machine code."""
        self._builder.ret_void()
        processor = binding.Target.from_default_triple().create_target_machine(
            binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), jit=True
        )
        module = binding.parse_assembly(str(self._module), binding.create_context())
        _engines.append(engine := binding.create_mcjit_compiler(module, processor))
        engine.finalize_object()
        return engine.get_function_address("main")

    def _pointer(self, address: Integer) -> ir.Value:
        return self._builder.inttoptr(address.value, _POINTER)


@cache
def available() -> bool:
    """Prepare the compiler, and return whether the system lets a process run code that it made."""
    try:
        binding.check_jit_execution()
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        binding.get_host_cpu_features()
    except (OSError, RuntimeError):
        return False
    return True


@cache
def register_lanes() -> int:
    """Return how many doubles a vector should hold: 8 with AVX-512, and otherwise 4."""
    return 8 if binding.get_host_cpu_features().get("avx512f") else 4


def _plain(value: Integer | ir.Value | int) -> ir.Value:
    if isinstance(value, int):
        return _INTEGER(value)
    return value.value if isinstance(value, Integer) else value
