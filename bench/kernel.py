"""The kernel alone, in batches, against the same logic in plain Python (pytest-benchmark)."""

import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        report, cases = (
            Path(folder) / "report.json",
            Path(__file__).parent / "support/kernel_cases.py",
        )
        options = ["-q", "--benchmark-quiet", f"--benchmark-json={report}"]
        subprocess.run([sys.executable, "-m", "pytest", str(cases), *options], check=True)
        results = json.loads(report.read_text())["benchmarks"]
    ns: dict[tuple[str, int], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in results:
        case, each = row["params"], row["stats"]["median"] / row["extra_info"]["requests"]
        ns[case["type"], case["legs"]][case["side"]].append(each * 1e9)
    for (type, legs), sides in ns.items():
        fast, slow = sides["kernel"], sides["python"]
        ratio = median(b / a for a, b in zip(fast, slow, strict=True))
        each = f"{median(fast):,.0f} to {median(slow):,.0f} ns a request"
        print(f"{type}, {legs:>2} legs {ratio:6.0f} x  ({each})")
