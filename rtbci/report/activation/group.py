"""The page of `rtbci analyse activation` for a group, from `analysis.activation.combine`."""

from collections.abc import Iterator

from rtbci.analysis.activation.measures import describe, tested_part
from rtbci.analysis.chance import ALPHA
from rtbci.errors import listing
from rtbci.messages import Json
from rtbci.report.activation import words
from rtbci.report.activation.figures import dot_chart, maps_chart
from rtbci.report.page import Page, Part, Section, Table
from rtbci.wording import p_text, show

_FACTORS = {"condition": "condition", "order": "run order"}
_WITHOUT_FEEDBACK = {"baseline": "the runs before", "transfer": "the runs after"}
_METHODS = (
    "Each participant's mean over all blocks is tested against zero by Student's t. For conditions "
    "and run order, each participant's blocks become z-scores over all their runs. Their means go "
    "into a repeated-measures ANOVA with Greenhouse and Geisser's correction, and into paired "
    "t-tests. Holm's correction has these families: the tests against zero over all runs, those of "
    "single conditions and runs, all ANOVAs, the pairs of one ANOVA, the tests of all feedback "
    "runs against the runs without, and those of single feedback runs. Tests are two-sided, and "
    "intervals are not corrected."
)


def group_page(results: Json) -> Page:
    tasks = results["tasks"]
    findings = [text for name, task in tasks.items() for text in _task_findings(name, task)]
    findings += [text for factor in _FACTORS for text in _factor_findings(factor, tasks)]
    findings += [*_level_findings(tasks), *_feedback_findings(tasks)]
    sections = [
        Section("Against rest", [_zero_table(tasks), *_arm_table(tasks)]),
        *(_task_section(number, *each) for number, each in enumerate(tasks.items(), 1)),
        Section("Each condition against zero", _level_table(tasks), is_folded=True),
        Section("With and without feedback", _feedback_table(tasks), is_folded=True),
        Section("Conditions and run order", _comparison_tables(tasks), is_folded=True),
        Section("Participants", [_participant_table(results)], is_folded=True),
        Section("Methods", [*words.methods(results), _METHODS], is_folded=True),
    ]
    return Page("Activation", f"{len(results['participants'])} participants", findings, sections)


def _measures(tasks: Json) -> Iterator[tuple[str, str, Json]]:
    for name, task in tasks.items():
        for key, measure in task["measures"].items():
            yield name, key, measure


def _task_findings(name: str, task: Json) -> Iterator[str]:
    unproven = []
    for key, measure in task["measures"].items():
        if describe(key).is_in_sample:
            continue
        test, title = measure["test"], describe(key).title
        is_clear = test and test["p_holm"] <= ALPHA
        if not (is_clear or key == "erd"):
            unproven.append(f"{title}, at {words.amount(key, measure)}")
            continue
        verdict = "not tested"
        if test:
            side = "above zero" if test["mean"] > 0 else "below zero"
            verdict = side if is_clear else "not shown to differ from zero"
            if "above_shifted" in measure:
                verdict = verdict.replace("zero", "chance")
            verdict += f" (d = {show(test['d'])}, corrected {p_text(test['p_holm'])})"
        text = (
            f"In '{name}', {title} was {words.amount(key, measure)} over {measure['n']} "
            f"participants: {verdict}."
        )
        text += words.against_shifted(key, measure)
        if key == "erd":
            text += f" Tested one by one, {len(task['beyond_chance'])} of them are beyond chance."
            if rises := task["rises"]:
                text += (
                    f" In {len(rises)} ({listing(rises)}) the strongest change was a rise (ERS), "
                    "which counts as positive too."
                )
        yield text
    if unproven:
        listed = "; ".join(unproven)
        yield f"In '{name}', not shown to differ from chance after correction: {listed}."


def _factor_findings(factor: str, tasks: Json) -> Iterator[str]:
    tested = [
        (name, key, by)
        for name, key, measure in _measures(tasks)
        if (by := measure["by"].get(factor)) and by["anova"]
    ]
    clear = [each for each in tested if each[2]["anova"]["p_holm"] <= ALPHA]
    for name, key, by in clear:
        anova = by["anova"]
        text = (
            f"In '{name}', {describe(key).title} differed by {_FACTORS[factor]}: "
            f"F({anova['df'][0]}, {anova['df'][1]}) = {show(anova['F'])}, partial η² = "
            f"{show(anova['partial_eta_squared'])}, corrected {p_text(anova['p_holm'])}."
        )
        if pairs := [pair for pair in by["pairs"] if pair["p_holm"] <= ALPHA]:
            pair = max(pairs, key=lambda each: abs(each["d"]))
            text += (
                f" The clearest difference is {pair['second']} minus {pair['first']}: "
                f"{words.amount(key, pair['difference'])}."
            )
        yield text
    if len(tested) > len(clear):
        which = "No other measure" if clear else "No measure"
        yield f"{which} was shown to differ by {_FACTORS[factor]}. That does not make them equal."


def _level_findings(tasks: Json) -> list[str]:
    """Name the conditions with an effect that the mean over all runs does not show."""
    found = [
        f"{describe(key).title} in '{name}' of {level}"
        for name, key, measure in _measures(tasks)
        if not (measure["test"] and measure["test"]["is_significant"])
        for by in measure["by"].values()
        for level, test in by["against_zero"].items()
        if test and test["is_significant"]
    ]
    return [f"In single runs, these did differ from chance: {listing(found)}."] if found else []


def _feedback_findings(tasks: Json) -> list[str]:
    pooled = [
        (name, key, test)
        for name, key, measure in _measures(tasks)
        for test in measure["feedback"]
        if test["feedback"] is None
    ]
    texts = [
        f"In '{name}', {describe(key).title} was {'higher' if test['mean'] > 0 else 'lower'} with "
        f"feedback than in {_WITHOUT_FEEDBACK[test['minus']]}: the difference was "
        f"{words.amount(key, test['difference'])}, corrected {p_text(test['p_holm'])}."
        for name, key, test in pooled
        if test["is_significant"]
    ]
    if texts:
        texts[-1] += " Practice, fatigue or just seeing the display can do that too."
    elif pooled:
        others = " or ".join(dict.fromkeys(_WITHOUT_FEEDBACK[t["minus"]] for _, _, t in pooled))
        texts.append(f"Over all feedback runs, no measure was shown to differ from {others}.")
    return texts


def _feedback_table(tasks: Json) -> list[Table]:
    tests = [
        (
            (name, words.heading(key), f"{test['feedback'] or 'All feedback'} − {test['minus']}"),
            test["difference"],
            test,
        )
        for name, key, measure in _measures(tasks)
        for test in measure["feedback"]
    ]
    caption = (
        "Feedback runs less the runs before (baseline) and after (transfer). Paired t-tests on "
        "z-scores, with the differences in the measure's own unit."
    )
    return _tests_table("feedback", caption, "Pair", tests)


def _level_table(tasks: Json) -> list[Table]:
    tests = [
        ((name, words.heading(key), level), test, test)
        for name, key, measure in _measures(tasks)
        for by in measure["by"].values()
        for level, test in by["against_zero"].items()
        if test
    ]
    caption = "Each condition, and each place in the order of runs, by Student's t."
    return _tests_table("levels-against-zero", caption, "Runs", tests)


def _tests_table(
    name: str, caption: str, heading: str, tests: list[tuple[tuple[str, str, str], Json, Json]]
) -> list[Table]:
    """Take each row's names, its estimate and its test."""
    rows = [
        (*what, t["n"], *words.interval_cells(each), *_test_cells(t)) for what, each, t in tests
    ]
    columns = ("Task", "Measure", heading, "n", *words.INTERVAL_COLUMNS, "t", "d", "p", "p (Holm)")
    flagged = frozenset(row for row, (_, _, test) in enumerate(tests) if test["is_significant"])
    caption += (
        " EEG laterality is corrected for its bias without a task. Shaded rows are significant."
    )
    return [Table(name, caption, columns, rows, flagged)] if rows else []


def _task_section(number: int, name: str, task: Json) -> Section:
    parts: list[Part] = []
    tested = {key: each for key, each in task["measures"].items() if not describe(key).is_in_sample}
    factors = [f for f in _FACTORS if any(f in each["by"] for each in tested.values())]
    for factor in factors or ["all"] * bool(tested):
        panels = {
            key: {"All runs": each} | each["by"].get(factor, {}).get("levels", {})
            for key, each in tested.items()
        }
        caption = f"By {_FACTORS[factor]}. " if factors else ""
        caption += "Means with 95 % intervals in blue, and participants in grey."
        parts.append(dot_chart(f"measures-{number}-{name}-{factor}", caption, panels))
    maps = {"All runs": task["maps"]} | task["maps_by_condition"]
    parts += maps_chart(f"maps-{number}-{name}", name, maps)
    return Section(f"Task '{name}'", parts, is_folded=True)


def _zero_table(tasks: Json) -> Table:
    rows = [
        (
            name,
            words.heading(key) + suffix,
            each["n"],
            *words.interval_cells(each),
            *_test_cells(measure["test"] if each is tested_part(measure) else None),
        )
        for name, key, measure in _measures(tasks)
        for suffix, each in (
            ("", measure),
            (", corrected for bias", measure.get("above_shifted")),
        )
        if each
    ]
    columns = ("Task", "Measure", "n", *words.INTERVAL_COLUMNS, "t", "d", "p", "p (Holm)")
    return Table("against-zero", f"Over all runs. {words.IN_SAMPLE}", columns, rows)


def _test_cells(test: Json | None) -> list[object]:
    return [test and test[key] for key in ("t", "d", "p", "p_holm")]


def _arm_table(tasks: Json) -> list[Table]:
    rows = [
        (name, words.heading(key), arm, each["n"], *words.interval_cells(each))
        for name, key, measure in _measures(tasks)
        for arm, each in measure["arms"].items()
    ]
    columns = ("Task", "Measure", "Arm", "n", *words.INTERVAL_COLUMNS)
    return [Table("arms", "By arm. The tests pool the arms.", columns, rows)] if rows else []


def _comparison_tables(tasks: Json) -> list[Part]:
    anovas, pairs = [], []
    for name, key, measure in _measures(tasks):
        for factor, by in measure["by"].items():
            if anova := by["anova"]:
                cells = [anova[k] for k in ("F", "epsilon", "partial_eta_squared", "p", "p_holm")]
                df = f"{anova['df'][0]}, {anova['df'][1]}"
                anovas.append((name, describe(key).title, _FACTORS[factor], anova["n"], df, *cells))
            for pair in by["pairs"]:
                what = (name, words.heading(key), f"{pair['second']} − {pair['first']}", pair["n"])
                pairs.append((*what, *words.interval_cells(pair["difference"]), *_test_cells(pair)))
    tables = [
        Table(
            "anova",
            "Repeated-measures ANOVAs on z-scores. p has Greenhouse and Geisser's correction, by "
            "ε.",
            ("Task", "Measure", "By", "n", "df", "F", "ε", "Partial η²", "p", "p (Holm)"),
            anovas,
        ),
        Table(
            "pairs",
            "Paired t-tests on z-scores, with the differences in the measure's own unit.",
            ("Task", "Measure", "Pair", "n", *words.INTERVAL_COLUMNS, "t", "d", "p", "p (Holm)"),
            pairs,
            is_shown=len(pairs) <= 30,
        ),
    ]
    return [table for table in tables if table.rows]


def _participant_table(results: Json) -> Table:
    rows = [
        (
            person,
            name,
            f"{run['order']}. {run['name']}",
            words.heading(key),
            each["n"],
            each["mean"],
        )
        for person, own in results["participants"].items()
        for name, task in own["tasks"].items()
        for run in task["runs"]
        for key, each in run["measures"].items()
    ]
    columns = ("Participant", "Task", "Run", "Measure", "Blocks", "Mean")
    return Table("participants", "Every participant's runs.", columns, rows, is_shown=False)
