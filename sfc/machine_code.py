"""Steps of a tape as machine code that works on many draws at once. It is built from the steps, never from text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..estimation.equations import tape as t

LANES = 16
"""The memory is a matrix with a row for each slot and a column for each of so many draws."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_VECTOR.as_pointer()])
_ARITHMETIC = {t.ADD: "fadd", t.SUBTRACT: "fsub", t.MULTIPLY: "fmul", t.DIVIDE: "fdiv"}
_LIBRARY = {t.POWER: "pow", t.EXP: "exp", t.LOG: "log", t.SIN: "sin", t.COS: "cos", t.ATAN: "atan", t.ERF: "erf"}


class MachineCode:
    def __init__(self, steps: t.Steps, functions: Sequence[tuple[Mapping[int, int], Mapping[int, int]]]) -> None:
        """Each function has the steps that it stores, by slot; and the slots of steps that it may load, by step."""
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        module, self._codes, self._numbers = ir.Module(), steps.codes.tolist(), steps.numbers.tolist()
        for number, (stores, loads) in enumerate(functions):
            self._write(ir.Function(module, _SIGNATURE, f"step{number}"), stores, loads)
        features = llvm.get_host_cpu_features().flatten()
        machine = llvm.Target.from_default_triple().create_target_machine(
            llvm.get_host_cpu_name(), features, opt=1, jit=True
        )
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
        self._engine.finalize_object()
        self.addresses = [self._engine.get_function_address(f"step{number}") for number in range(len(functions))]

    def _write(self, function: ir.Function, stores: Mapping[int, int], loads: Mapping[int, int]) -> None:
        builder, needed, values = ir.IRBuilder(function.append_basic_block()), set(stores.values()), {}

        def address(slot: int) -> Any:
            return builder.gep(function.args[0], [ir.IntType(64)(slot)])

        for step in range(max(needed, default=0), -1, -1):
            if step in needed and step not in loads and self._codes[step][0] > t.INPUT:
                needed.update(self._codes[step][1:])
        for step in sorted(needed):
            operation, left, right = self._codes[step]
            if operation == t.NUMBER:
                values[step] = _VECTOR([self._numbers[step]] * LANES)
            elif operation == t.INPUT or step in loads:
                values[step] = builder.load(address(loads.get(step, left)), align=8)
            else:
                values[step] = _operate(builder, operation, values[left], values[right])
        for slot, step in stores.items():  # after every load, so that lags can move along
            builder.store(values[step], address(slot), align=8)
        builder.ret_void()


def _operate(builder: ir.IRBuilder, operation: int, a: Any, b: Any) -> Any:
    zero, one = (_VECTOR([value] * LANES) for value in (0.0, 1.0))
    if operation in _ARITHMETIC:
        return getattr(builder, _ARITHMETIC[operation])(a, b)
    if operation in (t.MIN, t.MAX):
        chosen = builder.select(builder.fcmp_ordered("<" if operation == t.MIN else ">", a, b), a, b)
        return builder.select(builder.fcmp_unordered("uno", a, a), a, chosen)
    if operation in (t.ABS, t.SIGN):
        up, down = (a, builder.fsub(zero, a)) if operation == t.ABS else (one, _VECTOR([-1.0] * LANES))
        return builder.select(
            builder.fcmp_ordered(">", a, zero), up, builder.select(builder.fcmp_ordered("<", a, zero), down, a)
        )
    operands, name, result = [a, b][: 1 + (operation == t.POWER)], _LIBRARY[operation], zero
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(operands))
    scalar = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    for lane in map(ir.IntType(32), range(LANES)):
        result = builder.insert_element(
            result, builder.call(scalar, [builder.extract_element(x, lane) for x in operands]), lane
        )
    return result


@intrinsic
def call(_: Any, address: Any, memory: Any) -> Any:
    """From a kernel, one of a `MachineCode`'s functions."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        builder.call(
            builder.inttoptr(arguments[0], _SIGNATURE.as_pointer()), [builder.bitcast(data, _VECTOR.as_pointer())]
        )

    return types.none(types.int64, memory), generate
