"""Builds the static library: the station's kernels for a target, the C interface, and one scenario's configuration."""

import hashlib
import re
import zlib
from contextlib import suppress
from typing import NamedTuple

from llvmlite import binding, ir

from dfrc_sim.compiled.jit import cache_folder
from dfrc_sim.compiled.standalone import keep_only, standalone_module, undefined
from dfrc_sim.control.step import step_station
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import Ints
from dfrc_sim.studies.export.archive import Member, static_library
from dfrc_sim.studies.export.interface import CPU_TEST, ENTRIES, STEP, STEP_WITH_AVX2
from dfrc_sim.studies.export.targets import Target, host_architecture

CONFIG_SYMBOL = "dfrc_scenario"
# Only a station with a band calls the linked kernels of these modules.
_BAND_MODULES = (
    "dfrc_sim.solver.admm.band.",
    "dfrc_sim.control.hybrid.band.",
    "dfrc_sim.control.users.prediction.band_forecast.",
    "dfrc_sim.control.users.prediction.subbands.",
)
_LIBM = re.compile(
    r"(a?(sin|cos|tan)h?|atan2|cbrt|ceil|copysign|erfc?|exp2?|expm1|fabs|floor|fmax|fmin|fmod|hypot|[lt]gamma"
    r"|log(2|10|1p)?|l?l?(rint|round)|nearbyint|pow|sincos|sqrt|trunc)f?"
)
_HOST_ONLY = re.compile(r"llvm\.(x86|aarch64|vscale)\b|.*\.nxv\d")
# 1 if CPUID lists FMA, OSXSAVE, AVX and AVX2, and XGETBV says that the system saves the AVX registers.
_AVX2_TEST = """
define i64 @SYMBOL() {
  %basic = call {i32, i32, i32, i32} asm sideeffect "cpuid", "={ax},={bx},={cx},={dx},{ax},{cx}"(i32 1, i32 0)
  %ecx = extractvalue {i32, i32, i32, i32} %basic, 2
  %listed = and i32 %ecx, u0x18001000
  %all = icmp eq i32 %listed, u0x18001000
  br i1 %all, label %more, label %no
more:
  %control = call {i32, i32} asm sideeffect "xgetbv", "={ax},={dx},{cx}"(i32 0)
  %extended = call {i32, i32, i32, i32} asm sideeffect "cpuid", "={ax},={bx},={cx},={dx},{ax},{cx}"(i32 7, i32 0)
  %saved = extractvalue {i32, i32} %control, 0
  %ebx = extractvalue {i32, i32, i32, i32} %extended, 1
  %registers = and i32 %saved, 6
  %avx2 = and i32 %ebx, 32
  %both = or i32 %registers, %avx2
  %yes = icmp eq i32 %both, 38
  %answer = zext i1 %yes to i64
  ret i64 %answer
no:
  ret i64 0
}
"""


class Library(NamedTuple):
    """A static library, and a number that identifies its code. Of the scenario, only having a band changes that."""

    archive: bytes
    build: int


def build_library(target: Target, image: Ints, has_band: bool) -> Library:
    """The library, with the station that ``image`` holds as its configuration."""
    data = ir.Module()
    words = bytearray(image.astype("<i8").tobytes())
    config = ir.GlobalVariable(data, ir.ArrayType(ir.IntType(8), len(words)), CONFIG_SYMBOL)
    config.initializer, config.global_constant, config.align = ir.Constant(config.value_type, words), True, 8
    code = Member("station.o", _emit_cached(_code(target, has_band), target), list(ENTRIES))
    scenario = Member("scenario.o", _emit(binding.parse_assembly(str(data)), target), [CONFIG_SYMBOL])
    return Library(static_library([code, scenario]), 1 + zlib.crc32(code.content))


def chooses_at_start(target: Target) -> bool:
    """Whether the library holds the station twice, and takes the one with AVX2 and FMA where the CPU has them.

    Plain x86-64 runs everywhere, but rounds a multiply-add twice where this machine rounds once, and is slower.
    The test of the CPU is in assembly, which llvmlite reads only for the machine that it runs on.
    """
    return target.cpu is None and target.architecture == host_architecture() == "x86_64"


def _code(target: Target, has_band: bool) -> binding.ModuleRef:
    unused = () if has_band else _BAND_MODULES
    module = standalone_module(ENTRIES)
    module.link_in(standalone_module({STEP: step_station}, unused))
    if chooses_at_start(target):
        binding.initialize_native_asmparser()
        text = str(standalone_module({STEP_WITH_AVX2: step_station}, unused))
        text = re.sub(
            r"^(define .*) \{$", r'\1 "target-features"="+avx2,+fma" "tune-cpu"="generic" {', text, flags=re.M
        )
        text += _AVX2_TEST.replace("SYMBOL", CPU_TEST)
    else:
        text = f"define i64 @{CPU_TEST}() {{ ret i64 0 }}"
        text += f"define void @{STEP_WITH_AVX2}(i64* %state, i64 %a, i64 %b, double %c) {{ ret void }}"
    module.link_in(binding.parse_assembly(text))
    keep_only(module, ENTRIES)
    _check_needs(undefined(module))
    return module


def _check_needs(symbols: set[str]) -> None:
    if any(_HOST_ONLY.match(symbol) for symbol in symbols):
        raise InputError("The kernels were compiled for this CPU alone. Export again with NUMBA_CPU_NAME=generic set.")
    if foreign := sorted(name for name in symbols if not (name.startswith("llvm.") or _LIBM.fullmatch(name))):
        raise RuntimeError(f"the station's kernels call {', '.join(foreign)}, which a C library does not have")


def _emit_cached(module: binding.ModuleRef, target: Target) -> bytes:
    """The code serves many scenarios, and takes most of an export's time."""
    folder = cache_folder()
    if folder is None:
        return _emit(module, target)
    key = hashlib.sha256(repr((target, binding.llvm_version_info)).encode() + module.as_bitcode()).hexdigest()[:32]
    path = folder / f"station-{key}.o"
    with suppress(OSError):
        content = path.read_bytes()
        if content[-32:] == hashlib.sha256(content[:-32]).digest():
            return content[:-32]
    code = _emit(module, target)
    with suppress(OSError):  # a write that is cut short, or meets another, fails the check above
        path.write_bytes(code + hashlib.sha256(code).digest())
    return code


def _emit(module: binding.ModuleRef, target: Target) -> bytes:
    machine = target.machine()
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    module.verify()
    return bytes(machine.emit_object(module))
