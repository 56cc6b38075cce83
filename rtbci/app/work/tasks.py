"""The work itself. Each kind imports late, since most need an extra."""

import math
from collections.abc import Callable
from pathlib import Path

from rtbci.app.work.program import Chart, Done, Order, Point
from rtbci.errors import RtbciError, require_extra
from rtbci.recording.environment import one_blas_thread
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.wording import counted

MOST_CHARTS = 4

Tell = Callable[[float], None]  # takes the share that is done


def carry_out(order: Order, tell: Tell) -> Done:
    with one_blas_thread():
        if order.out:
            return _export(order.source, order.out, tell)
        return {"curve": _curve, "report": _report, "verify": _verify}[order.kind](
            order.source, tell
        )


def _curve(participant: Path, tell: Tell) -> Done:
    """Judge the runs as the report does, so that the two never disagree."""
    from rtbci.analysis.learning.blocks import series_of
    from rtbci.analysis.learning.records import read_records
    from rtbci.results.judging import judge
    from rtbci.results.runs import judged_run
    from rtbci.results.trends import leading_curves

    if not any(participant.rglob(JOURNAL_NAME)):
        return Done(
            faults=[f"{participant} holds no {JOURNAL_NAME}. Restore its runs from a backup."]
        )
    records, failures = read_records(participant, True, lambda share: tell(0.7 * share))
    if not records:
        return Done(faults=failures)
    judgement = judge([judged_run(series_of(each).run, each.is_blinded) for each in records])
    curves, charts = [trend.curve for trend in judgement.trends], []
    for curve in (leading_curves(curves) or curves)[:MOST_CHARTS]:
        scale, points = curve.measure.shown_scale, []
        for each in curve.points:
            low, high = (scale * x if math.isfinite(x) else None for x in (each.low, each.high))
            points.append(Point(each.run, scale * each.value, low, high))
        charts.append(Chart(curve.name, curve.measure.shown_unit, points))
    verdict = judgement.verdict
    return Done(
        lines=[each.text for each in verdict.findings if each.code in ("modulated", "improved")],
        faults=[*(each.text for each in verdict.leading_warnings), *failures],
        runs=[(each.session, each.name) for each in records],
        charts=charts,
    )


def _report(source: Path, tell: Tell) -> Done:
    for module in ("jinja2", "matplotlib", "statsmodels"):
        require_extra(module, "report", "A report")
    from rtbci.api.reporting import write_report

    report = write_report(source, progress=lambda share: tell(0.6 * share))
    return Done(["The report is written."], [f"Left out: {each}" for each in report.failures])


def _verify(source: Path, tell: Tell) -> Done:
    from rtbci.recompute.differences import TOLERANCE
    from rtbci.recompute.verify import verify
    from rtbci.recording.finding import find_run_folders

    runs = find_run_folders(source)
    if not runs:
        return Done(faults=[f"{source} holds no run. Record a session first."])
    faults: list[str] = []
    warnings: list[str] = []
    differences: list[float] = []
    for number, run in enumerate(runs):

        def tell_share(share: float, number: int = number) -> None:
            tell((number + share) / len(runs))

        try:
            verdict = verify(run, progress=tell_share)
        except RtbciError as error:
            faults.append(str(error))
            continue
        own = list(verdict.faults)
        if verdict.largest_difference > TOLERANCE:
            own.append(
                f"{run}: the recomputed run differs by {verdict.largest_difference:.2g} in "
                f"{verdict.where}. Verify with the versions that recorded it, or report this."
            )
        faults += own
        warnings += verdict.warnings
        if own:
            continue
        differences.append(verdict.largest_difference)
        if not verdict.is_whole:
            warnings.append(f"{run}: the file breaks off, and was checked up to there.")
        if verdict.is_journal_only:
            warnings.append(f"{run}: only the journal was checked, as the tables are missing.")
    how = f"within {TOLERANCE:g}" if any(differences) else "identical bit for bit"
    line = f"{len(differences)} of {counted(len(runs), 'run')} verified"
    return Done(
        [f"{line}: {how}." if differences else f"{line}.", *dict.fromkeys(warnings)], faults
    )


def _export(source: Path, out: Path, tell: Tell) -> Done:
    for module in ("mne_bids", "pybv"):
        require_extra(module, "bids", "The export")
    from rtbci.bids.export import export_bids

    export = export_bids(source, out, tell)
    line = f"Exported {counted(export.runs, 'run')} to {out}."
    return Done([line, *export.notes], [f"Left out: {each}" for each in export.failures])
