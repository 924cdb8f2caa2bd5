"""The kernel alone, in batches, against the same logic in plain Python (pytest-benchmark)."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        report, cases = (
            Path(folder) / "report.json",
            Path(__file__).parent / "support/kernel_cases.py",
        )
        options = ["-q", "--benchmark-quiet", f"--benchmark-json={report}"]
        subprocess.run([sys.executable, "-m", "pytest", str(cases), *options], check=True)
        results = json.loads(report.read_text())["benchmarks"]
    ns = {
        row["name"]: row["stats"]["median"] / row["extra_info"]["requests"] * 1e9 for row in results
    }
    for name, fast in ns.items():
        if name.startswith("test_kernel"):
            slow, (type, legs) = (
                ns[name.replace("kernel", "python")],
                name[:-1].split("[")[1].split("-"),
            )
            print(
                f"{type}, {legs:>2} legs {slow / fast:6.0f} x  ({fast:,.0f} to {slow:,.0f} ns a request)"
            )
