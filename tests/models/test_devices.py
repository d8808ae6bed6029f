"""What can be checked of a GPU fit with no GPU: on torch's meta device, no step mixes in a tensor from the CPU."""

import pytest
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

from tests.models.quick import quick
from zoo.data.timeline import Timeline

INDEXING = {"__getitem__", "__setitem__", "to", "copy_", "_has_compatible_shallow_copy_type", "__set__"}


class OneDevice(TorchFunctionMode):
    """Refuses what CUDA would: an operation on tensors of two devices, other than scalars and indices."""

    def __torch_function__(self, function, types, arguments=(), keywords=None):
        tensors = [leaf for leaf in tree_leaves((arguments, keywords)) if isinstance(leaf, torch.Tensor) and leaf.ndim]
        assert len({tensor.device for tensor in tensors}) <= 1 or function.__name__ in INDEXING, function
        return function(*arguments, **keywords or {})


@pytest.mark.parametrize("name", ["residual_ensemble", "similar_days"])
def test_a_first_stage_runs_wholly_on_another_device(name, demo):
    model = quick(name).to("meta")
    with OneDevice():
        stage = next(iter(model.learn(Timeline.of(demo, model.task, demo.calendar))))
        loss = stage.objective()
        loss.backward()
    assert {loss.device.type, *(weight.grad.device.type for weight in stage.network.parameters())} == {"meta"}
