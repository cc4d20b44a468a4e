"""How kernels are compiled. `kernel_cache` keeps their machine code.

A `kernel` can be called from Python; a `helper` only from other compiled code. Neither may
allocate: that spares numba's reference counting, which costs both run and compile time.
They take working memory from the caller, mostly as `spare` (see `graphs.bitset.new_spare`).
An index never counts from the end of an array, as a negative one does in Python.

Left to itself, numba optimises every helper and then again within each caller, level by level.
Here helpers stay unoptimised until a kernel links them in. That and the cache lean on numba's
internals, which is why `pyproject.toml` caps its version.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import compiler, ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import cpu_target
from numba.core.typed_passes import NopythonTypeInference
from numba.core.typing import templates
from numba.extending import lower_builtin

from gspo_app.core.kernel_cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])

# What kernels are given. To numba they are all plain arrays; the names are for the reader.
Array = np.ndarray  # of numbers
Bitset = np.ndarray  # a set of variables, in 64-bit words (`graphs.bitset`)
Graph = np.ndarray  # [plane, variable]: four bitsets for each variable (`graphs.bitgraph`)
RuleBits = np.ndarray  # [plane, variable]: the user's knowledge as bitsets (`graphs.rules`)
Marks = np.ndarray  # [a, b]: the mark at b (`graphs.orientation`)
Scratch = np.ndarray  # rows of working memory (`graphs.bitset.new_spare`)
Stream = np.ndarray  # the state of a random generator, as an array of one
Signals = np.ndarray  # the stop flag, the edge count and the score, shared with a `Monitor`


class _HelperLibrary(JITCodeLibrary):
    """Holds a helper as plain LLVM code, for the kernels that link it in."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):
    """Optimises a kernel and all its helpers in one go."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvmlite.binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager(opt=2, slp_vectorize=False)
        passes.run(self._final_module, builder)


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
    """Spares each access to an array the check for a negative index, which slows tight loops."""

    _name = "gspo_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for step, signature in list(state.calltypes.items()):
            is_access = isinstance(step, ir.SetItem) or getattr(step, "op", "") == "getitem"
            if is_access and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[step]  # numba refuses to overwrite an entry
                state.calltypes[step] = signature.replace(args=(array, _unsigned(index), *value))
        return True


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndices, NopythonTypeInference)
        passes.finalize()
        return [passes]


class _KernelCompiler(_Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


def kernel(function: Function) -> Function:
    """Compile for calls from Python: cached on disk, and releasing the GIL."""
    options = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
    compiled = numba.njit(nogil=True, pipeline_class=_KernelCompiler, **options)(function)
    compiled._cache = Cache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile for calls from kernels. Called from Python, the function stays plain Python."""

    @functools.cache
    def build(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model = "numpy"
        flags.nrt = False
        flags.no_rewrites = True
        typing = cpu_target.typing_context
        target = cpu_target.target_context
        library = _HelperLibrary(target.codegen(), function.__name__)
        return _Compiler(typing, target, library, arguments, None, flags, {}).compile_extra(
            function
        )

    class Signature(templates.AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            return build(tuple(map(types.unliteral, args))).signature

    templates.infer_global(function, types.Function(Signature))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        built = build(signature.args)
        context.add_linking_libs([built.library])
        return context.call_internal(builder, built.fndesc, signature, args)

    return function
