"""Whether Numba's private parts are still as the cache and the quicker compiling of steps expect them."""

import importlib
import inspect
from functools import reduce

# What `cache.py` and `steps.py` call or override, each with its parameters if it has any.
RELIED_ON: dict[str, str | None] = {
    "numba.core.caching:NullCache.load_overload": "self sig target_context",
    "numba.core.caching:NullCache.save_overload": "self sig cres",
    "numba.core.codegen:JITCodeLibrary._finalize_specific": "self",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking": "self",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module": "self",
    "numba.core.codegen:JITCodeLibrary._optimize_functions": "self ll_module",
    "numba.core.compiler:CompileResult._rebuild": None,
    "numba.core.compiler:CompileResult._reduce": "self",
    "numba.core.compiler:Compiler.compile_extra": "self func",
    "numba.core.cpu:CPUTargetOptions._nrt": None,
    "numba.core.runtime:rtsys.initialize": "ctx",
    "numba.core.serialize:dumps": "obj",
    "numba.cpython.unsafe.numbers:trailing_zeros": None,
    "numba.misc.appdirs:AppDirs": None,
}


def are_as_expected() -> bool:
    try:
        for place, parameters in RELIED_ON.items():
            module, _, names = place.partition(":")
            found = reduce(getattr, names.split("."), importlib.import_module(module))
            if parameters and list(inspect.signature(found).parameters) != parameters.split():  # type: ignore[arg-type]
                return False
    except (ImportError, AttributeError):
        return False
    return True
