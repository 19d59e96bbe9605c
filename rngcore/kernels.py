"""Compiled functions. Each has one signature, so that all can be compiled ahead of the first request.

There is no fastmath: fused or reordered arithmetic would make the values depend on the CPU.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from rngcore.deadline import clock_stopped

Function = TypeVar("Function", bound=Callable[..., Any])

_compiling = threading.RLock()


class Kernel:
    """A function that is compiled, or loaded from Numba's cache, on first use."""

    instances: list["Kernel"] = []

    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self.function = function
        self.signature = signature
        self._compiled: Callable[..., Any] | None = None
        Kernel.instances.append(self)

    def compile(self) -> Callable[..., Any]:
        with clock_stopped(), _compiling:
            if self._compiled is None:
                jit = numba.njit(self.signature, nogil=True, cache=True, error_model="numpy")
                self._compiled = jit(self.function)
            return self._compiled

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compile())(*arguments)


def kernel(signature: str) -> Callable[[Function], Function]:
    """Mark a compiled function that Python calls, such as `@kernel("void(f8[::1], i8)")`."""
    return lambda function: cast(Any, Kernel(function, signature))


def inlined(function: Function) -> Function:
    """Mark a function that only kernels call."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


def compile_kernels() -> None:
    """Compile every kernel of the modules imported so far."""
    for instance in Kernel.instances:
        instance.compile()
