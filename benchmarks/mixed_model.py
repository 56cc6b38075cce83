"""Compares the mixed model with R's lme4 and lmerTest, on made-up studies with dropouts.

Needs `Rscript`: on Debian, `apt-get install r-cran-lmertest`.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.claims.mixed_model import ARMS, DESIGNS, Design, draw_table
from rtbci.analysis.groups.mixed import RunTable, StudyModel, p_of
from rtbci.analysis.groups.reml import FitError

EACH = 10  # studies of each design

_R = """
suppressMessages(library(lmerTest))
all <- read.csv(commandArgs(TRUE)[1])
for (d in split(all, all$study)) {
  sessions <- length(unique(d$session)); has_runs <- max(d$run) > 0
  d$time <- d$session; d$session <- relevel(factor(d$session), as.character(max(d$session)))
  formula <- paste("value ~ baseline + site + arm", if (has_runs) "+ run",
    if (sessions > 1) "+ session * (arm + baseline) + (1 + time | id)" else "+ (1 | id)",
    if (sessions > 2 && has_runs) "+ (1 | id:session)")
  control <- lmerControl("bobyqa", check.nobs.vs.nRE = "ignore", optCtrl = list(rhoend = 1e-9))
  fit <- suppressMessages(suppressWarnings(lmer(as.formula(formula), d, control = control)))
  cat(coef(summary(fit))["armtraining", c(1, 2, 3, 5)], "\\n")
}
"""


def long_form(table: RunTable) -> pd.DataFrame:
    """Return a row for each run."""
    who, session, run = np.nonzero(np.isfinite(table.values))
    own = {"arm": table.arms, "baseline": table.baseline, **table.strata}
    columns = {"id": who, "session": session, "run": run, "value": table.values[who, session, run]}
    return pd.DataFrame(columns | {name: each[who] for name, each in own.items()})


def fitted_table(design: Design, rng: np.random.Generator) -> RunTable:
    """Return a study that gets a test, and say how many before it got none."""
    while True:
        table = draw_table(design, rng)
        try:
            if StudyModel(table).contrasts(ARMS):
                return table
            print(f"Passed over, with too few left: {design}")
        except FitError:
            print(f"Passed over, with no fit: {design}")


def main() -> None:
    designs = DESIGNS | {"10 + 10, 1 session of 4 runs": Design((10, 10), 1, 4)}
    rng = np.random.default_rng(0)
    tables = [fitted_table(design, rng) for design in designs.values() for _ in range(EACH)]
    found = [StudyModel(table).difference(*ARMS, table.sessions[-1]) for table in tables]
    ours = np.array([[*each, p_of(each)] for each in found])
    with tempfile.TemporaryDirectory() as name:
        script, data = Path(name, "fit.R"), Path(name, "runs.csv")
        script.write_text(_R, encoding="utf-8")
        pd.concat(long_form(each).assign(study=n) for n, each in enumerate(tables)).to_csv(data)
        printed = subprocess.check_output(["Rscript", script, data], text=True)
    theirs = np.loadtxt(printed.splitlines())
    scales = np.c_[theirs[:, [1, 1, 2]], np.ones(len(theirs))]
    gaps = (np.abs(ours - theirs) / scales).reshape(len(designs), EACH, 4).max(axis=1)
    print("| Largest gap | Difference, in SEs | SE, relative | Freedom, relative | p |")
    for name, row in zip(designs, gaps, strict=True):
        print(f"| {name} | {' | '.join(f'{gap:.1e}' for gap in row)} |")


if __name__ == "__main__":
    main()
