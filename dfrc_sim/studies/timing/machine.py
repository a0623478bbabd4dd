"""A record of the machine and the software that a measurement was made on."""

import os
import platform
import re
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import psutil
from llvmlite import binding
from threadpoolctl import threadpool_info

from dfrc_sim import __version__

_VECTOR = re.compile(r"s?sse|avx|fma|amx|neon|sve|altivec|vsx")


def machine_record() -> dict[str, Any]:
    """As things stand now, so call it with the settings applied. What a system does not tell is None."""
    cpuinfo = _text("/proc/cpuinfo") or ""
    model = re.search(r"^model name\s*: (.+)", cpuinfo, re.MULTILINE)
    allowed = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    pools = [f"{pool['internal_api']} {pool['version']}: {pool['num_threads']}" for pool in threadpool_info()]
    libraries = {module.__name__: module.__version__ for module in (np, numba, llvmlite)}
    return {
        "cpu": model[1] if model else platform.processor() or binding.get_host_cpu_name(),
        "architecture": platform.machine(),
        "compiled_for": os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name(),
        "vector_instructions": _vector_instructions(),
        "virtual": bool(re.search(r"\bhypervisor\b", cpuinfo)) if "\nflags" in cpuinfo else None,
        "physical_cores": psutil.cpu_count(logical=False),
        "logical_cores": psutil.cpu_count(),
        "allowed_cores": allowed,
        "isolated_cores": _text("/sys/devices/system/cpu/isolated"),
        "governor": _text(f"/sys/devices/system/cpu/cpu{(allowed or [0])[0]}/cpufreq/scaling_governor"),
        "memory_gib": round(psutil.virtual_memory().total / 2**30, 1),
        "load_average": round(psutil.getloadavg()[0], 2),
        "kernel": f"{platform.system()} {platform.release()} {platform.version()}",
        "clock_source": _text("/sys/devices/system/clocksource/clocksource0/current_clocksource"),
        "threads": psutil.Process().num_threads(),
        "thread_pools": pools,
        "versions": {"dfrc_sim": __version__, "python": platform.python_version()} | libraries,
    }


def _vector_instructions() -> list[str]:
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:
        return []
    return sorted(name for name, present in features.items() if present and _VECTOR.match(name))


def _text(path: str) -> str | None:
    try:
        return Path(path).read_text(encoding="utf-8", errors="replace").strip() or None
    except OSError:
        return None
