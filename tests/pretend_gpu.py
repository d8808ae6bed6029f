"""A second device that computes on the CPU, and refuses what CUDA would. Its tensors say that they are on "meta"."""

from contextlib import contextmanager
from unittest.mock import patch

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map, tree_map_only

DEVICE = torch.device("meta")
aten = torch.ops.aten
COPIES = {aten._to_copy, aten.to, aten.copy_}
INDEXING = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}  # their indices may be on the CPU
WAITS = {
    aten._local_scalar_dense,
    aten.item,
    aten.is_nonzero,
    aten.equal,
    aten.allclose,
    aten.nonzero,
    aten.masked_select,
}
_listeners = []


class Remote(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, real):
        layout = {"strides": real.stride(), "storage_offset": real.storage_offset(), "dtype": real.dtype}
        with torch.inference_mode(real.is_inference()):
            tensor = torch.Tensor._make_wrapper_subclass(cls, real.shape, device=DEVICE, **layout)
        if real.dtype == torch.float64:
            raise TypeError("This device has no float64, like Apple's MPS.")
        tensor.real_values = real
        return tensor

    def tolist(self):
        _note_read("tolist")
        return self.real_values.tolist()

    def __repr__(self):
        return f"Remote({self.real_values})"

    @classmethod
    def __torch_dispatch__(cls, operation, types, arguments=(), keywords=None):
        keywords = keywords or {}
        checked = (arguments[0], *arguments[2:]) if operation.overloadpacket in INDEXING else (arguments, keywords)
        tensors = [leaf for leaf in tree_leaves(checked) if isinstance(leaf, torch.Tensor)]
        if operation.overloadpacket not in COPIES and any(one.ndim and not isinstance(one, cls) for one in tensors):
            raise RuntimeError(f"{operation} mixes devices")
        devices = [leaf for leaf in tree_leaves((arguments, keywords)) if isinstance(leaf, torch.device)]
        given = {}

        def real(value):
            if isinstance(value, torch.Tensor):
                given[id(inner := getattr(value, "real_values", value))] = value
                return inner
            return torch.device("cpu") if isinstance(value, torch.device) else value

        result = operation(*tree_map(real, arguments), **tree_map(real, keywords))
        leaves_device = bool(devices) and devices[0] != DEVICE
        is_masked = operation.overloadpacket is aten.index and any(
            one.dtype == torch.bool for one in arguments[1] if one is not None
        )
        if leaves_device or is_masked or operation.overloadpacket in WAITS:
            _note_read(str(operation))
        if leaves_device:
            return result
        changed = given if operation._schema.is_mutable else {}
        return tree_map_only(torch.Tensor, lambda one: changed[id(one)] if id(one) in changed else cls(one), result)


class _Allocating(TorchDispatchMode):
    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        leaves = tree_leaves((arguments, keywords))
        if any(isinstance(leaf, Remote) or (isinstance(leaf, torch.device) and leaf == DEVICE) for leaf in leaves):
            return Remote.__torch_dispatch__(operation, types, arguments, keywords)
        return operation(*arguments, **keywords or {})


class _FromLists(TorchFunctionMode):
    """These build their tensor below the dispatcher, where "meta" would lose the values."""

    def __torch_function__(self, function, types, arguments=(), keywords=None):
        keywords = keywords or {}
        if function is torch.Tensor.new_tensor and isinstance(arguments[0], Remote):
            return Remote(torch.tensor(arguments[1], dtype=arguments[0].dtype))
        if function in (torch.tensor, torch.as_tensor) and keywords.get("device") == DEVICE:
            made = function(*arguments, **keywords | {"device": None})
            return made if isinstance(made, Remote) else Remote(made)
        if function in (torch.Tensor.__getitem__, torch.Tensor.__setitem__) and isinstance(arguments[0], Remote):
            place = arguments[1] if isinstance(arguments[1], tuple) else (arguments[1],)
            place = tuple(torch.as_tensor(one) if hasattr(one, "__len__") else one for one in place)
            values = [
                torch.tensor(one, dtype=arguments[0].dtype) if isinstance(one, int | float) else one
                for one in arguments[2:]
            ]
            arguments = arguments[0], place, *values
        return function(*arguments, **keywords)


def _note_read(name):
    for reads in _listeners:
        reads.append(name)


@contextmanager
def reads_back():
    """A list of the operations on the pretend device for which CUDA's host would have to wait."""
    _listeners.append([])
    try:
        yield _listeners[-1]
    finally:
        _listeners.pop()


@contextmanager
def pretend_gpu():
    with (
        _Allocating(),
        _FromLists(),
        patch("torch.optim.adam._device_dtype_check_for_fused"),
        patch("zoo.optim.populations.generation.Generator", lambda device: torch.Generator()),  # "meta" has none
    ):
        yield DEVICE
