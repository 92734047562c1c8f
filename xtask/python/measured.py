"""How a peer hands its measurement to the benchmark."""

import json
from collections.abc import Mapping
from pathlib import Path


def report(seconds: float, result: Mapping[str, object]) -> None:
    """Prints one JSON object, with this process's peak resident memory on Linux."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    peak = next((1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM:")), None)
    print(json.dumps({"seconds": seconds, "peak_bytes": peak, "result": result}))
