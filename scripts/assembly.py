"""Count the vector instructions in the compiled bank kernel."""

import re
from collections import Counter
from functools import cache
from typing import Any
from unittest.mock import patch

from benchmark_release import documents
from llvmlite import binding

import bsopt
from bsopt.compute import assembling
from bsopt.compute.memory import WIDTH

_X86 = re.compile(r"\bv?(?:add|sub|mul|div|max|min|fn?m(?:add|sub)\d+)([ps])s\b.*%([xyz]mm)")
_FLOAT = re.compile(r"\bv(?:add|sub|mul|div|max|min|cmp[a-z_]*|fn?m(?:add|sub)\d+)ps\b")
_ARM = re.compile(r"\bf(?:add|sub|mul|div|mla|mls)(?:\.4s\b|\s+v\d+\.4s)")


@cache
def _assembly() -> str:
    assembling.compile_parts.cache_clear()
    rule: Any = documents(("cash_rate", "leverage"), "relu", 1)
    with patch.object(binding, "parse_assembly", wraps=binding.parse_assembly) as parse:
        # A bank of its own, so that its kernel is made now. This setting changes no instruction.
        bsopt.evaluate(rule, overrides={"scenarios.paths": 4, "bank.amortisation": 0.123})
    module = binding.parse_assembly(*parse.call_args.args)
    return str(assembling.target_machine().emit_assembly(module))


def arithmetic_a_block(years: int) -> float:
    """The x86 float instructions that one policy takes on a block: its years, and its outcome."""
    stretches = re.split(r"\n\s*j[a-z]+\s", _assembly())
    (year,) = [at for at, each in enumerate(stretches) if "prefetch" in each]
    step, outcome = stretches[year].rpartition(":")[2], stretches[year + 1]
    blocks = max(1, assembling.paths_at_once(operations=0) // WIDTH)
    return (years * len(_FLOAT.findall(step)) + len(_FLOAT.findall(outcome))) / blocks


def vector_instructions() -> dict[str, int]:
    """Float32 arithmetic by register: zmm holds 16 paths, ymm 8, xmm and neon 4, scalar 1."""
    text = _assembly()
    counts = Counter(name if packing == "p" else "scalar" for packing, name in _X86.findall(text))
    return dict((counts + Counter(neon=len(_ARM.findall(text)))).most_common())


if __name__ == "__main__":
    print(vector_instructions())
