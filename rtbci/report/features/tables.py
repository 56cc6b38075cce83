"""The tables of the feature analysis. A "case" is one task, method and cue."""

from rtbci.analysis.features.participant import SHUFFLES
from rtbci.analysis.features.selection import INFLATED
from rtbci.messages import Json
from rtbci.report.features.words import comparison_of, means_of, title_of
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


def next_session_tables(results: Json) -> list[Table]:
    if not (cases := results["next_session"]):
        return []
    rows = [
        (
            title_of(case),
            case.get("n") or sum(step["trials"] for step in case["steps"]),
            case["accuracy"],
            *case["interval"],
            case["p_holm"],
            case["above_chance"],
        )
        for case in cases
    ]
    people = results.get("participants")
    size = "Participants" if people else "Trials tested"
    columns = ("Case", size, "Accuracy", "From", "To", "p (Holm)", "Above chance")
    caption = (
        "Features were ranked, chosen and fitted on one session, and tested on the next. Each "
        "run's mean was subtracted, as a decoder that recentres itself would. Accuracies are "
        "fractions, with 95 % intervals."
    )
    steps = [
        (who, title_of(case), step["trained"], step["tested"], step["trials"], step["accuracy"])
        for who, own in (people or {"": results}).items()
        for case in own["next_session"]
        for step in case["steps"]
    ]
    of_steps = ("Participant", "Case", "Trained on", "Tested on", "Trials", "Accuracy")
    first = 0 if people else 1
    pairs, is_shown = [step[first:] for step in steps], len(steps) <= 60
    return [
        Table("next-session", caption, columns, rows),
        Table("sessions", "Each pair of sessions.", of_steps[first:], pairs, is_shown=is_shown),
    ]


def contrast_tables(results: Json) -> list[Table]:
    tests = [*results.get("contrasts", ()), *results.get("dispersion_contrasts", ())]
    keys = ("p_holm", "p_as_in_paper")
    rows = [
        (comparison_of(t), t["measure"], t["n"], t["mean"], *t["interval"], *(t[k] for k in keys))
        for t in tests
    ]
    columns = ("Comparison", "Measure", "n", "Difference", "From", "To", "p (Holm)", "Paper's p")
    caption = (
        "Paired t-tests with 95 % intervals, of nested accuracy as a fraction, and of dispersion "
        f"less its mean under {SHUFFLES} shuffles of the classes. Holm's correction takes them as "
        "two families. The paper's p is Kruskal-Wallis on the inflated accuracy and the plain "
        "dispersion. It decides nothing: the first differs between the methods on noise too, and "
        "the second depends on the vector's size."
    )
    flagged = frozenset(row for row, test in enumerate(tests) if test["is_significant"])
    return [Table("contrasts", caption, columns, rows, flagged)] if rows else []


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
