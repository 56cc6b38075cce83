"""The tables of the feature analysis. A "case" is one task, method and cue."""

from rtbci.analysis.features.group import INFLATED
from rtbci.messages import Json
from rtbci.report.features.words import means_of, title_of
from rtbci.report.page import Table

_INFLATED_COLUMN = "Inflated: selected on test trials"


def accuracy_table(results: Json) -> Table:
    is_group = "participants" in results
    sizes = ("Participants", "Of whom above chance") if is_group else ("Trials", "Features")
    rows = [
        (
            *_names(case),
            *(
                (case["n"], case["n_above_chance"])
                if is_group
                else (sum(case["trials"].values()), case["features"])
            ),
            case["accuracy"],
            *case["interval"],
            case["p_holm"],
            case["above_chance"],
            case[INFLATED],
        )
        for case in results["cases"]
    ]
    columns = ("Case", "Cue", *sizes, "Nested accuracy", "From", "To", "p (Holm)", "Above chance")
    caption = "Accuracies as fractions, with 95 % intervals. Chance is 0.5. "
    caption += "Each cue has its own classifier."
    return Table("cases", caption, (*columns, _INFLATED_COLUMN), rows)


def modes_table(results: Json) -> Table:
    cases = results["cases"]
    rows = [(*_names(c), c["size"], *c["modes"].values(), *c["dispersion"].values()) for c in cases]
    columns = ("Case", "Cue", "Size", "Place", "Band", "Time", "ID place", "ID band", "ID time")
    what = "The vectors' sizes, modes and indices of dispersion (ID)."
    if "participants" in results:
        what = (
            "Median sizes, the sources of largest mean share, and mean indices of dispersion (ID)."
        )
    caption = (
        f"{what} ID is 0 when one source has every feature, and 1 when all have equal shares; a "
        "small vector cannot reach 1. Shaded rows are not above chance, and may describe noise."
    )
    flagged = frozenset(row for row, case in enumerate(cases) if not case["above_chance"])
    return Table("modes", caption, columns, rows, flagged)


def vectors_table(results: Json) -> Table:
    rows = [
        (*_names(case), rank, *feature)
        for case in results["cases"]
        for rank, feature in enumerate(case["vector"], 1)
    ]
    columns = ("Case", "Cue", "Rank", "Place", "Band", "Time", "Davies-Bouldin index")
    return Table("vectors", "Every feature of every vector.", columns, rows, is_shown=False)


def cue_table(results: Json) -> Table:
    is_group = "participants" in results
    statistics = {"h": "H", "df": "df", "p": "p", "p_holm": "p, Holm"}
    caption = (
        "Kruskal-Wallis tests. The unit is the trial: right or wrong when held out from one "
        "classifier for all cues, so the means differ from those of each cue's own classifier. "
        "The result holds for this participant only."
    )
    if is_group:
        statistics["p_paired"] = "p, paired"
        caption = (
            "Kruskal-Wallis tests. The unit is the participant. Holm's correction takes accuracy "
            "and dispersion as two families. Dispersion is of vectors chosen from equally many "
            "trials of each cue. Kruskal-Wallis ignores that everyone had every cue; "
            "the paired p (Friedman's, or Wilcoxon's for two cues; uncorrected) does not."
        )
    rows = [
        (
            title_of(test),
            test["measure"],
            means_of(test),
            ", ".join(map(str, test["n"].values())),
            *(test[key] for key in statistics),
        )
        for test in results["cue_tests"]
    ]
    return Table(
        "cue-tests", caption, ("Case", "Measure", "Means", "n", *statistics.values()), rows
    )


def participants_table(results: Json) -> Table:
    rows = [
        (
            participant,
            *_names(case),
            case["accuracy"],
            case["above_chance"],
            case["size"],
            *case["modes"].values(),
        )
        for participant, result in results["participants"].items()
        for case in result["cases"]
    ]
    first = ("Participant", "Case", "Cue", "Nested accuracy", "Above chance", "Size")
    caption = "Each participant's accuracy, and the size and modes of the vector."
    columns = (*first, "Place", "Band", "Time")
    return Table("participants", caption, columns, rows, is_shown=len(rows) <= 60)


def arms_table(results: Json) -> Table:
    rows = [
        (*_names(case), arm, estimate["n"], estimate["mean"], *estimate["interval"])
        for case in results["cases"]
        for arm, estimate in case["by_arm"].items()
    ]
    columns = ("Case", "Cue", "Arm", "Participants", "Nested accuracy", "From", "To")
    return Table("arms", "Mean accuracy by arm, with 95 % intervals.", columns, rows)


def _names(case: Json) -> tuple[str, str]:
    return title_of(case), "(all)" if case["cue"] is None else case["cue"]
