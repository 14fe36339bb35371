"""The vector registers of the processor that numba compiles for, which may not be the host's.

`NUMBA_CPU_NAME`, `NUMBA_CPU_FEATURES` and `NUMBA_ENABLE_AVX` all bear on it, and a name or a
feature implies others. So LLVM is given a multiply-add to compile, and its answer is read.
"""

from dataclasses import dataclass

from llvmlite import binding
from numba.core.registry import cpu_target

_PROBE = """
define <8 x double> @reals(<8 x double> %a, <8 x double> %b, <8 x double> %c) {
  %product = fmul contract <8 x double> %a, %b
  %sum = fadd contract <8 x double> %product, %c
  ret <8 x double> %sum
}
define <32 x i16> @words(<32 x i16> %a, <32 x i16> %b) {
  %product = mul <32 x i16> %a, %b
  ret <32 x i16> %product
}
"""


@dataclass(frozen=True)
class Target:
    identity: str
    """Everything that numba tells LLVM about the processor."""
    lanes: int
    """How many float64 fill a register."""
    registers: int
    fused: bool
    """Whether a multiply-add is one instruction, which needs no register for the product."""
    pair_lanes: int
    """How many pairs of int16 one instruction multiplies and adds. Only x86 has that."""


def _ask_numba() -> Target:
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    identity = f"{triple} {name} {features}"
    if not triple.startswith("x86_64"):
        return Target(identity, lanes=2, registers=32, fused=True, pair_lanes=0)
    machine = binding.Target.from_triple(triple).create_target_machine(name, features)
    code = machine.emit_assembly(binding.parse_assembly(_PROBE))
    lanes = _bytes_used(code, "fmadd", "mulpd") // 8
    registers = 32 if lanes == 8 else 16
    return Target(identity, lanes, registers, "fmadd" in code, _bytes_used(code, "pmullw") // 4)


def _bytes_used(code: str, *instructions: str) -> int:
    """The width of the registers on which these instructions work."""
    lines = "".join(line for line in code.splitlines() if any(i in line for i in instructions))
    if "zmm" in lines:
        return 64
    return 32 if "ymm" in lines else 16


TARGET = _ask_numba()
