"""What a `zoo` command costs, from the start of Python on."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def cost_of(*arguments: str, **environment: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        began, line = time.perf_counter(), [sys.executable, "-m", "zoo", *arguments]
        process = subprocess.Popen(line, cwd=folder, env=os.environ | environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"zoo {' '.join(arguments)} failed")
        return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss)
