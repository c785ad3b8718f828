"""Compiling a step no further than its kernel needs.

Numba would optimise each step and make machine code for it, and then do both again in every step and kernel
that it is inlined into. Doing both once, in the kernel, spares about a fifth of the compiling.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _InlinedOnly(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        self._finalized = True
        if self._get_module_for_linking() is not self._final_module:  # Callers have their own copy.
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"  # LLVM's word for "make no machine code".
        super()._finalize_specific()


class StepCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _InlinedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
