"""Work that Numba does, and that the package's kernels do not need.

This changes Numba for the whole process, so only a worker takes these shortcuts. Should one fail with some
release of Numba, the worker dies, and its part is compiled the usual way.
"""

from typing import Any

from numba.core import codegen, compiler, lowering, registry, targetconfig, types
from numba.core.runtime import rtsys
from numba.core.typing import npydecl, templates

_WRAPPERS = ("_ZN7cpython", "cfunc.")  # how the names of the functions that Python or C can call begin


def take_shortcuts() -> None:
    """For all that this process compiles from now on."""
    _make_machine_code_only_for_kernels()
    _compile_each_helper_once()
    _try_array_operators_only_on_arrays()


class _Library(codegen.JITCodeLibrary):
    """A helper stays LLVM code, since each of its callers gets a copy of it anyway."""

    _is_helper = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # the passes over the whole module include these

    def _optimize_final_module(self) -> None:
        self._is_helper = not any(one.name.startswith(_WRAPPERS) for one in self._final_module.functions)
        super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_helper:
            self._finalized = True
        else:
            super()._finalize_final_module()


def _make_machine_code_only_for_kernels() -> None:
    context, lower = registry.cpu_target.target_context, _patchable(lowering.BaseLower)
    rtsys.initialize(context)  # which is called from C, though it has no wrapper
    generator, wrap_for_c = context.codegen(), lower.create_cfunc_wrapper
    generator._library_class, set_env = _Library, generator.set_env
    generator.set_env = lambda name, env: generator._engine.is_symbol_defined(name) and set_env(name, env)
    lower.create_cfunc_wrapper = lambda self: len(targetconfig.ConfigStack()) > 1 or wrap_for_c(self)


def _compile_each_helper_once() -> None:
    """Numba does so for each set of options that its callers have, though ours inherit none of them."""
    template, same = _patchable(templates._OverloadFunctionTemplate), compiler.Flags()
    find = template._get_impl

    def find_for_any_caller(self: Any, *arguments: Any) -> Any:
        if not hasattr(self.key, "targetoptions"):  # it is one of Numba's own
            return find(self, *arguments)
        with targetconfig.ConfigStack().enter(same):
            return find(self, *arguments)

    template._get_impl = find_for_any_caller


def _try_array_operators_only_on_arrays() -> None:
    """For each ``a + b`` of two numbers, Numba searches NumPy's loops, and then discards what it found."""
    rules = _patchable(npydecl.NumpyRulesArrayOperator)
    resolve = rules.generic

    def resolve_for_arrays(self: Any, arguments: Any, keywords: Any) -> Any:
        are_numbers = all(isinstance(one, types.Number | types.Boolean) for one in arguments)
        return None if are_numbers else resolve(self, arguments, keywords)

    rules.generic = resolve_for_arrays


def _patchable(kind: type) -> Any:
    return kind
