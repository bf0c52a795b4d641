"""A compiled kernel as bytes, and back.

Numba keeps each kernel's LLVM bitcode beside its machine code, for compiling its callers. Parsing that takes
a third of the time to load and most of the memory, so here it waits until a caller has to be compiled.
"""

import pickle
import zlib
from functools import cache
from typing import Any

import numba.cpython.hashing  # noqa: F401  (registers symbols that a loaded kernel may need)
from llvmlite import binding as llvm
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

FORMAT = 2


def pack(result: Any) -> bytes:
    """Of what a dispatcher has compiled."""
    (name, kind, (machine_code, bitcode)), *rest = result._replace(type_annotation="")._reduce()
    module = result.library._get_module_for_linking()
    symbols = [one.name for one in (*module.functions, *module.global_variables) if not one.is_declaration]
    library = name, kind, (machine_code, llvm.parse_assembly("").as_bitcode())
    return dumps((library, rest, symbols, zlib.compress(bitcode)))


def unpack(content: bytes, context: Any) -> Any:
    """The inverse of `pack`, linked into this process."""
    library, rest, symbols, bitcode = pickle.loads(content)
    # Numba's own cache would load the whole compiler here: 0.3 s and 27 MB that only a miss needs.
    rtsys.initialize(context)
    context.codegen()._engine._defined_symbols.update(symbols)
    result = CompileResult._rebuild(context, library, *rest)
    result.library._get_module_for_linking = cache(lambda: llvm.parse_bitcode(zlib.decompress(bitcode)))
    return result
