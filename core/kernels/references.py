"""Named tuples that are passed as one pointer.

Numba passes seven words for each array in a tuple, at every call. That is slow to run, and to compile.
"""

from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types

from core.kernels.fingerprint import fingerprint

_SOURCE = Path(__file__).read_bytes()


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        # A kernel that takes one is cached under this name.
        super().__init__(f"{target.instance_class.__name__}_{fingerprint(target, _SOURCE)}")

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@extending.register_model(_Reference)
class _Pointer(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@extending.infer_getattr
class _Fields(numba.core.typing.templates.AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.field(name) if name in reference.target.fields else None


@extending.lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    place = numba.core.cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name))
    if isinstance(reference.field(name), _Reference):
        return place
    value = builder.load(place)
    # A tuple never changes, so a loop need not read it again.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _by_reference(context: Any, value: Any) -> Any:
    """Has the tuple's fields, until the function that asks for it returns. None stays None."""
    if value is types.none:
        return value(value), lambda context, builder, signature, args: args[0]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = numba.core.cgutils.alloca_once_value(builder, args[0])
        # Through empty assembly, so that no reading of a field is moved to before it is stored.
        kind = ir.FunctionType(pointer.type, [pointer.type])
        return builder.asm(kind, "", "=r,0,~{memory}", [pointer], side_effect=True)

    return _Reference(value)(value), generate


by_reference = extending.intrinsic(_by_reference)
