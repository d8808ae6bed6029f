"""Add a tiny checkpoint, with its forecast, for each model that has none in the present format.

The tests open every one of them for ever, so existing files are never replaced.
"""

import json
import sys
from pathlib import Path

import zoo
from zoo.models.checkpoint import FORMAT_VERSION

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    sys.path.insert(0, str(ROOT))
    from tests.models.quick import quick, stored_input

    data = stored_input()
    for name in zoo.list_models():
        path = ROOT / "tests" / "models" / "checkpoints" / f"{name}.v{FORMAT_VERSION}.ckpt"
        if not path.exists():
            model = quick(name).fit(data)
            model.save(path)
            path.with_suffix(".json").write_text(json.dumps(model.forecast(data).round(3).to_dict("list")) + "\n")
            print(f"Stored {path.name}, {path.stat().st_size // 1024} kB")


if __name__ == "__main__":
    main()
