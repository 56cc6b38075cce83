"""The metrics of learning side by side, and each class by itself (Lotte and Jeunet, 2017)."""

from itertools import combinations

import numpy as np

from rtbci.analysis.groups.curves import group_mean, mean_of
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.metrics import (
    CLASS,
    METRIC,
    RUN,
    MetricTable,
    effect_tests,
    metric_table,
)
from rtbci.analysis.groups.statistics import FEWEST
from rtbci.messages import Json
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.study.curves import draw_means, label_points, panels_of
from rtbci.report.study.topic import Topic
from rtbci.report.style import new_figure
from rtbci.results.verdict import Finding
from rtbci.wording import counted, joined, p_text, show

_METHOD = (
    "A decoder's accuracy can miss learning that other metrics show (Lotte and Jeunet, 2017). Each "
    "metric is z-scored over participants, classes and runs, and each group gets a "
    "repeated-measures ANOVA with Greenhouse and Geisser's correction. A participant's value is "
    "the mean of their sessions that have every metric in every run. These tests are exploratory, "
    "and do not compare the arms."
)


def metrics(sample: Sample) -> Topic:
    parts: list[Part] = []
    findings = []
    for table in filter(None, (metric_table(sample, False), metric_table(sample, True))):
        findings.append(_finding(sample, table))
        parts.append(findings[-1].text)
        parts += [] if table.classes else [_scores_chart(sample, table)]
        parts += [anova] if (anova := _anova_table(table)).rows else []
    charts = [
        _classes_chart(sample, key)
        for key, measure in sample.measures.items()
        if not measure.corrected_key
        if any(map(sample.sessions_with_values, measure.by_class.values()))
    ]
    parts = [_METHOD, *parts, *charts] if parts else list(charts)
    return Topic(Section("Metrics and classes", parts), findings)


def _finding(sample: Sample, table: MetricTable) -> Finding:
    code = "metric_by_class_by_run" if table.classes else "metric_by_run"
    tests, name = effect_tests(table.groups, table.interaction), " × ".join(table.interaction)
    titles = joined(sample.measures[key].title for key in table.keys)
    lacking = len(sample.analysed) - sum(map(len, table.groups.values()))
    left_out = f" Left out for missing values: {counted(lacking, 'participant')}." * bool(lacking)
    if not tests:
        text = (
            f"{name} is not tested: it takes {FEWEST} participants in a group, with values that "
            "vary."
        )
        return Finding(code, text + left_out)
    claim = f"{titles} took different courses over the runs"
    if table.classes:
        claim = f"the gap between {joined(table.classes)} moved differently in {titles}"
    hits = joined(group for group, test in tests.items() if test["is_significant"])
    verdict = f"In {hits}, {claim}" if hits else f"The data do not show that {claim}"
    numbers = "; ".join(f"{group} {_f_text(test, len(tests))}" for group, test in tests.items())
    text = f"{verdict} ({name}: {numbers}).{left_out}"
    return Finding(code, text, bool(hits), {"measures": table.keys, "groups": tests})


def _f_text(test: Json, tests: int) -> str:
    first, second = test["df"]
    p = f"{'corrected ' * (tests > 1)}{p_text(test['p_holm'])}"
    return f"F({first}, {second}) = {show(test['F'])}, {p}, n = {test['n']}"


def _anova_table(table: MetricTable) -> Table:
    factors = table.interaction
    effects = [each for size in (1, 2, 3) for each in combinations(factors, size)]
    rows = [
        [
            *(group, " × ".join(effect), test["n"], "{}, {}".format(*test["df"])),
            *(test[key] for key in ("F", "epsilon", "partial_eta_squared", "p")),
        ]
        for effect in effects
        if effect != (METRIC,)  # z-scores leave the metrics no difference in level
        for group, test in effect_tests(table.groups, effect).items()
    ]
    columns = ["group", "effect", "n", "df", "F", "ε", "partial η²", "p"]
    caption = (
        f"{' × '.join(factors)}. Each p has Greenhouse and Geisser's correction (ε), but none for "
        "the number of rows."
    )
    return Table(f"anova-{'-'.join(factors).lower()}", caption, columns, rows)


def _scores_chart(sample: Sample, table: MetricTable) -> Chart:
    groups = {name: values for name, values in table.groups.items() if len(values)}
    figure, [axes] = new_figure(1, len(groups), height=2.7, sharey=True)
    rows: list[list[object]] = []
    for axis, (group, values) in zip(axes, groups.items(), strict=True):
        for index, key in enumerate(table.keys):
            means = [mean_of(run) for run in values[:, index, 0].T]
            draw_means(axis, sample.measures[key].title, index, 0.08 * (index - 1), means)
            rows += [
                [group, key, place, m.count, m.value, m.low, m.high]
                for place, m in zip(table.places, means, strict=True)
            ]
        label_points(axis, [(None, place) for place in table.places])
        axis.set(title=group, xlabel=f"{RUN} of the session")
    axes[0].set_ylabel("z-score")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    caption = "The metrics on one scale: group means, with 95 % intervals."
    columns = ["group", "measure", "run", "participants", "mean", "low", "high"]
    return Chart("metrics", caption, figure, columns, rows)


def _classes_chart(sample: Sample, key: str) -> Chart:
    measure, panels = sample.measures[key], panels_of(sample, key)
    groups = {name: members for name, members in sample.groups.items() if members}
    height = max(3.2, 0.7 + 1.6 * len(groups))
    figure, axes = new_figure(len(groups), len(panels), height, sharey=True, sharex="col")
    shifts = np.linspace(-0.06, 0.06, len(measure.by_class))
    rows: list[list[object]] = []
    for row, (group, members) in zip(axes, groups.items(), strict=True):
        for axis, points in zip(row, panels.values(), strict=True):
            for index, (name, own) in enumerate(measure.by_class.items()):
                means = [group_mean(members, sample.measures[own].value, *at) for at in points]
                draw_means(axis, name, index, shifts[index], means)
                rows += [
                    [group, name, session or "all", run or "all", m.count, m.value, m.low, m.high]
                    for (session, run), m in zip(points, means, strict=True)
                ]
            label_points(axis, points)
            axis.set_title(group)
    for axis, label in zip(axes[-1], panels, strict=True):
        axis.set_xlabel(label)
    figure.supylabel(f"{measure.title} ({measure.unit})", fontsize="medium")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center", title=CLASS)
    caption = f"Group means of {measure.title} for each class, with 95 % intervals."
    columns = ["group", "class", "session", "run", "participants", "mean", "low", "high"]
    return Chart(f"classes-{key}", caption, figure, columns, rows)
