"""A numba pipeline that leaves a formula's optimisation and machine code to the kernels that use it.

numba links each function with all that it calls, optimises the whole and makes machine code of it, so code
that is six calls deep is compiled six times. A formula never runs on its own, and five of those are wasted.

This leans on parts of numba that are not public. Any version that it has not been run on gets numba's own
pipeline, which is slower to compile and gives the same results.
"""

import gc
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen
from numba.core.compiler import Compiler

_TRIED_VERSIONS = ("0.68.",)
_Library: Any = getattr(codegen, "JITCodeLibrary", object)


class _FormulaLibrary(_Library):
    """Keeps a formula's own code aside, and gathers what it calls only when a kernel asks."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """All that is left in it is the formula's environment, which numba looks up."""

    def finalize(self) -> None:
        self._callees: list[Any] = self._linking_libraries
        self._linking_libraries: list[Any] = []
        self._code: Any = self._final_module
        for function in self._code.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        environments = [str(each) for each in self._code.global_variables if each.linkage.name == "common"]
        empty = str(self._codegen._create_empty_module(self.name))
        self._final_module: Any = binding.parse_assembly("\n".join([empty, *environments]))
        super().finalize()

    def _callers_last(self, found: dict[Any, None]) -> dict[Any, None]:
        for callee in self._callees:
            if callee not in found and isinstance(callee, _FormulaLibrary):
                callee._callers_last(found)
            found.setdefault(callee)
        return found

    def _get_module_for_linking(self) -> Any:
        """The linker takes only what is already called, so callers go in before their callees."""
        self._ensure_finalized()
        whole = self._code.clone()
        for callee in reversed(self._callers_last({})):
            code = callee._code if isinstance(callee, _FormulaLibrary) else callee._get_module_for_linking()
            whole.link_in(code, preserve=True)
        return whole


class _DeferringCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        """The garbage collector waits, or it would walk the compiler's many objects again and again."""
        self.state.library = _FormulaLibrary(self.state.targetctx.codegen(), function.__qualname__)
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


FormulaCompiler = _DeferringCompiler if numba.__version__.startswith(_TRIED_VERSIONS) else Compiler
