"""Optimises a kernel together with all its subroutines, once.

Left to itself, Numba optimises each subroutine and makes machine code of it, then does both again in each
caller, and in each caller's caller. It also compiles a subroutine anew for callers with other options.
This leans on its private classes. Where they are not as expected, Numba's own pipeline takes over.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing.templates import infer_global

# Numba's passes for what no kernel has: closures, array expressions and references to let go of.
_NEEDLESS = {"annotate_types", "inline_closure_likes", "ir_legalization", "nopython_rewrites", "with_lifting"}


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def callees(self, found: dict[Any, None]) -> dict[Any, None]:
        for library in self._linking_libraries:
            if library not in found:
                found[library] = None
                if isinstance(library, _Part):
                    library.callees(found)
        return found

    def link_callees(self, module: Any) -> None:
        own = {function.name for function in module.functions if not function.is_declaration}
        # Of Numba's own libraries, only what is called by then gets linked.
        for library in sorted(self.callees({}), key=lambda library: not isinstance(library, _Part)):
            callee = (
                library._final_module if isinstance(library, _Part) else library._get_module_for_linking()
            )
            module.link_in(callee, preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.name not in own:
                # So LLVM may drop unused arguments, of which a tuple of arrays has hundreds.
                function.linkage = "internal"
                # Or this copy of another kernel would be found in its place, by a deferred call.
                function.name += ".own"


class _Part(_Library):
    """A subroutine as it was lowered, with no machine code."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba's own pipeline compiles."""
        module = self._final_module.clone()
        self.link_callees(module)
        for function in module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        return module


class _Whole(_Library):
    def finalize(self) -> None:
        self.link_callees(self._final_module)
        self._linking_libraries.clear()
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Without Numba's first pass, which serves only to count fewer references."""
        built = self._codegen._module_pass_manager()
        # Older versions of Numba give no pass builder.
        passes, *builder = built if isinstance(built, tuple) else (built,)
        passes.run(self._final_module, *builder)


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    library: type[_Library] = _Whole

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [own for own in pipeline.passes if own[0].name() not in _NEEDLESS]
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        given = (
            state.typingctx,
            state.targetctx,
            None,
            state.args,
            state.return_type,
            state.flags,
            state.locals,
        )
        try:
            state.library = self.library(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            return super().compile_extra(function)
        except (AttributeError, TypeError):
            return compiler.Compiler(*given).compile_extra(function)


class _SubroutineCompiler(KernelCompiler):
    library = _Part


class _Subroutine(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: dict[str, Any]) -> Any:
        """One version serves all constants of a type."""
        named = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), named)


def register_subroutine(function: Callable[..., Any], options: dict[str, Any]) -> None:
    options = options | {"nopython": True}
    compiled = _Subroutine(function, locals={}, targetoptions=options, pipeline_class=_SubroutineCompiler)
    # A type keeps only a weak reference.
    vars(function)["compiled"] = compiled
    infer_global(function, types.Dispatcher(compiled))
