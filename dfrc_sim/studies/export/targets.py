"""The processors that a station can be exported for."""

import platform
import re
import subprocess
import sys
from difflib import get_close_matches
from typing import NamedTuple

from llvmlite import binding

from dfrc_sim.model.errors import InputError

_BASELINES = {"x86_64": "x86-64", "aarch64": "generic"}  # what every CPU of the kind runs
_ALIASES = {"amd64": "x86_64", "x86-64": "x86_64", "arm64": "aarch64"}
# LLVM ends the process for a CPU without 64-bit code, and only warns of an unknown one, so another process asks it.
_PROBE = """
import sys
from llvmlite import binding as llvm
llvm.initialize_all_targets(), llvm.initialize_all_asmprinters()
machine = llvm.Target.from_triple(sys.argv[1]).create_target_machine(cpu=sys.argv[2])
machine.emit_object(llvm.parse_assembly("define void @probe() { ret void }"))
"""


class Target(NamedTuple):
    """64-bit Linux on one kind of processor.

    Attributes:
        architecture: "x86_64" or "aarch64".
        cpu: LLVM's name for a CPU; None for code that runs on all of the kind.
        features: LLVM's list of changes to that CPU's instruction set.
    """

    architecture: str
    cpu: str | None = None
    features: str = ""

    @property
    def triple(self) -> str:
        """LLVM's name for the system."""
        return f"{self.architecture}-unknown-linux-gnu"

    def machine(self) -> binding.TargetMachine:
        """A generator of position-independent code."""
        binding.initialize_all_targets()
        binding.initialize_all_asmprinters()
        return binding.Target.from_triple(self.triple).create_target_machine(
            self.cpu or _BASELINES[self.architecture], self.features, opt=3, reloc="pic", codemodel="small"
        )


def host_architecture() -> str:
    """This machine's kind, spelt as a target's."""
    return _spelt(platform.machine())


def choose_target(architecture: str | None, cpu: str | None) -> Target:
    """The target that a user names. With no ``architecture`` it is this machine's, and ``cpu`` may be "native"."""
    chosen = host_architecture() if architecture is None else _spelt(str(architecture))
    if chosen not in _BASELINES:
        raise InputError(f"There is no target {chosen!r}. Give --target {' or '.join(_BASELINES)}.")
    if cpu is None:
        return Target(chosen)
    if cpu == "native":
        if chosen != host_architecture():
            raise InputError(f"--cpu native means this machine, which is no {chosen}. Name the board's CPU instead.")
        return Target(chosen, binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    target = Target(chosen, cpu)
    if not re.fullmatch(r"[\w.-]+", cpu, re.ASCII) or _complaint(target):
        known = re.findall(r"^\s+(\S+)\s+- Select the", _complaint(Target(chosen, "help")), re.MULTILINE)
        examples = "x86-64-v3 or znver4" if chosen == "x86_64" else "cortex-a72 or neoverse-n1"
        guess = "".join(f" Did you mean {near!r}?" for near in get_close_matches(cpu.lower(), set(known) - {cpu}, n=1))
        raise InputError(f"--cpu {cpu!r} is no {chosen} CPU.{guess} Give LLVM's name for one, such as {examples}.")
    return target


def _spelt(architecture: str) -> str:
    return _ALIASES.get(architecture.lower(), architecture.lower())


def _complaint(target: Target) -> str:
    """What LLVM says against a target."""
    command = [sys.executable, "-c", _PROBE, target.triple, str(target.cpu)]
    answer = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    said = answer.stderr if re.search("not a recognized|Available CPUs", answer.stderr) else ""
    return said or (answer.stderr or "failed") * bool(answer.returncode)
