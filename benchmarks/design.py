"""A designed montage of 16 against the paper's and against random ones, by both measures."""

import time

import numpy as np

from rtbci.montage.design import MontageDesigner
from rtbci.montage.lead_field import lead_field
from rtbci.montage.montages import PAPER
from rtbci.montage.regions import select
from rtbci.recording.environment import one_blas_thread

COUNT, DRAWS, CLUSTERED_DRAWS = 16, 100, 20


def main() -> None:
    field = lead_field().of(PAPER["63"].split())
    sites = len(field.labels)
    planner = MontageDesigner(field, range(sites), select("sensorimotor", field))
    began = time.process_time()
    designed = planner.choose(COUNT)[COUNT]
    print(f"Search: {time.process_time() - began:.0f} s of CPU")
    papers = {name: [*map(field.labels.index, labels.split())] for name, labels in PAPER.items()}
    for name, rows in {"designed": designed, **papers}.items():
        print(f"{name}: {planner.blur_mm(rows):.1f} mm, {planner.cluster_counts(rows)}")

    rng = np.random.default_rng(0)
    draws = [rng.choice(sites, COUNT, replace=False).tolist() for _ in range(DRAWS)]
    blurs = np.array([planner.blur_mm(rows) for rows in draws])
    print(f"Random blur (least, median, most): {np.percentile(blurs, [0, 50, 100]).round(1)} mm")
    print(f"Designed is better than {(blurs > planner.blur_mm(designed)).sum()} of {DRAWS}")
    ours, *counts = (
        planner.cluster_counts(rows)["target_clusters"]
        for rows in (designed, *draws[:CLUSTERED_DRAWS])
    )
    print(f"Random clusters (least, median, most): {np.percentile(counts, [0, 50, 100])}")
    print(f"Designed has more than {sum(ours > count for count in counts)} of {len(counts)}")


if __name__ == "__main__":
    with one_blas_thread():
        main()
