"""Is it the brain? The tests of the other explanations, and the EEG behind the results."""

from collections.abc import Sequence

from rtbci.recording.run import Run
from rtbci.report.page import Part, Section, Table
from rtbci.report.sessions.brain_charts import (
    band_name,
    course_chart,
    maps_chart,
    patterns_chart,
    spectra_chart,
)
from rtbci.results.confounds.averages import Averages, erd_intervals, pooled
from rtbci.results.confounds.explanations import CODES, Explanation, examine
from rtbci.results.confounds.frames import LEAST_FOR_AVERAGE
from rtbci.results.confounds.patterns import find_patterns
from rtbci.results.confounds.reading import read_trials
from rtbci.results.confounds.trials import RunTrials
from rtbci.results.confounds.words import TITLES, compared, measure_text, sentence_on, unit_of
from rtbci.results.doubts import with_eeg
from rtbci.wording import counted, joined

TITLE = "Is it the brain?"


def brain_section(runs: Sequence[Run], ends_early: bool = False) -> tuple[Section, list[str]]:
    """Return the section on the runs that are judged, and a finding on what was not tested."""
    if not runs:
        return Section(TITLE, []), []
    if not (runs := with_eeg(runs)):
        return Section(TITLE, []), [
            "Not tested: whether breathing or small movements moved the BOLD signal."
        ]
    readings = [read_trials(run.journal) for run in runs]
    trials = [each.trials for each in readings]
    explanations = [examine(trials, code) for code in CODES]
    alike = [e.averages for e in readings if e.averages.labels == readings[-1].averages.labels]
    averages, patterns = pooled(alike), find_patterns(runs)
    basis = "The figures ignore the protocol's artefact limits, and use an average reference if "
    basis += f"the cap has {LEAST_FOR_AVERAGE} electrodes or more"
    if len(alike) < len(runs):
        basis += f". They pool the {counted(len(alike), 'run')} with the newest cap"
    if ends_early:
        basis += ". Trials ended on their outcomes, so each is read only that far. The shortest "
        basis += "give no value, and an ending that depends on a rhythm can bias its change"
    exhibits = [
        spectra_chart(averages),
        course_chart(averages),
        None if ends_early else _erd(averages),  # its intervals would claim too much
        maps_chart(averages),
        patterns_chart(patterns) if patterns else None,
    ]
    parts: list[Part] = [[sentence_on(each, trials) for each in explanations]]
    parts += [tests_table(explanations, trials)] if any(e.comparisons for e in explanations) else []
    parts += [f"{basis}.", *filter(None, exhibits)] if any(exhibits) else []
    return Section(TITLE, parts), untested_findings(explanations)


def untested_findings(explanations: Sequence[Explanation]) -> list[str]:
    untested = joined(TITLES[each.code].lower() for each in explanations if each.untested)
    finding = f"Not tested as an explanation: {untested}. The section “{TITLE}” says why."
    return [finding] if untested else []


def tests_table(explanations: Sequence[Explanation], runs: Sequence[RunTrials]) -> Table:
    rows = [
        [
            *(explanation.code, each.run.name if each.run else "all", measure_text(each, runs)),
            *(" − ".join(compared(each, runs)), each.size, unit_of(each.feature), each.trials),
            *(each.p, "found" if each.is_found else each.doubt or "not significant"),
        ]
        for explanation in explanations
        for each in explanation.comparisons
    ]
    columns = ("explanation", "run", "measure", "phases", "difference", "unit", "trials", "p")
    caption = "Each test, with p corrected for the others of its explanation. A weak effect can "
    caption += "be missed, above all in a short or noisy run."
    return Table("other-explanations", caption, (*columns, "result"), rows, is_shown=False)


def _erd(averages: Averages) -> Table | None:
    rows = [
        [each.task, each.channel, band_name(each.band), each.trials, each.mean, each.low, each.high]
        for each in erd_intervals(averages)
    ]
    columns = ("task", "channel", "band", "trials", "change (dB)", "from (dB)", "to (dB)")
    caption = "Power in each task against the rest beside it: −3 dB is an ERD of 50 %. The "
    caption += "95 % intervals have Bonferroni's correction."
    return Table("erd", caption, columns, rows, is_shown=len(rows) <= 16) if rows else None
