"""Compiling a kernel to object code that can be saved."""

import numba

from randsat_par.jit.backend import binding
from randsat_par.jit.linker import ObjectCode
from randsat_par.jit.signature import Variant


def compile_to_object(variant: Variant) -> ObjectCode:
    dispatcher = numba.njit(nogil=True, **binding.OPTIONS)(variant.source())
    dispatcher.compile(binding.argument_types(variant.signature))
    (compiled,) = dispatcher.overloads.values()
    module = compiled.library._final_module
    symbols = [*module.functions, *module.global_variables]
    imports = [each.name for each in symbols if each.is_declaration and not each.name.startswith("llvm.")]
    names = compiled.fndesc
    return ObjectCode(
        names.llvm_cpython_wrapper_name, names.env_name, imports, compiled.library._get_compiled_object()
    )
