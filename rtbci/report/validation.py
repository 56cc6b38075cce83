"""What the pages of `features` and `connectivity` say of the test that they share."""

VALIDATION = (
    "This accuracy is balanced within each run, so chance is 50 %. One participant's p comes "
    "from all permutations of the classes within runs, one-sided, and the interval is Wilson's. "
    "Both allow for twice the variance of independent trials, since the folds share their "
    "training trials."
)
