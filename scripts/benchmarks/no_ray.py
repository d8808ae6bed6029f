"""Two peers import Ray though the classes that we use never need it. A started Ray queries cloud metadata addresses."""

import sys
import types

_NAMES = {
    "ray": {"remote": lambda actor: actor, "ObjectRef": object},
    "ray.util": {"ActorPool": object},
    "ray.air": {},
    "ray.tune": {},
    "ray.tune.integration": {},
    "ray.tune.integration.pytorch_lightning": {"TuneReportCallback": object},
    "ray.tune.search": {},
    "ray.tune.search.basic_variant": {"BasicVariantGenerator": lambda **_: None},
}


def keep_ray_out() -> None:
    """Empty modules take its place, so it can't start and needn't be installed."""
    for name, members in _NAMES.items():
        module = sys.modules[name] = types.ModuleType(name)
        vars(module).update(members)
        if parent := name.rpartition(".")[0]:
            setattr(sys.modules[parent], name.rpartition(".")[2], module)
