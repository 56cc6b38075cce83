"""Time `rtbci montage` on the paper's four montages with an empty cache, and count clusters."""

import contextlib
import json
import os
import sys
import tempfile
import time
from pathlib import Path

import psutil

from rtbci.montage.lead_field import lead_field
from rtbci.montage.resolution import clusters
from rtbci.report.montage import PUBLISHED


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "rtbci", "montage", *PUBLISHED, "--out", out]
        start, cpu, peak = time.monotonic(), 0.0, 0
        with psutil.Popen(command, env={**os.environ, "RTBCI_CACHE": out}) as child:
            while child.poll() is None:
                with contextlib.suppress(psutil.Error):
                    cpu, peak = sum(child.cpu_times()[:2]), max(peak, child.memory_info().rss)
                time.sleep(0.02)
        seconds = time.monotonic() - start
        results = json.loads(Path(out, "results.json").read_bytes())
        os.environ["RTBCI_CACHE"] = out
        field = lead_field()
    print(f"{seconds:.0f} s, {cpu:.0f} s of CPU, at most {peak / 1e6:.0f} MB")
    for name, entry in results.items():
        inner = clusters(field.of(entry["labels"]).gain[:, field.depth >= 3]).max() + 1
        print(f"{name}: {entry['clusters']} (paper {PUBLISHED[name]}), {inner} below 3 mm")
    print(f"32MI/32: {results['32MI']['clusters'] / results['32']['clusters']:.3f}")


if __name__ == "__main__":
    main()
