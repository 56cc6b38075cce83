"""The page of `rtbci analyse features`, for one participant or for many."""

from itertools import groupby

from rtbci.messages import Json
from rtbci.report.features import charts, tables, words
from rtbci.report.page import Page, Part, Section
from rtbci.wording import counted


def make_page(results: Json) -> Page:
    sources: list[Part] = [tables.modes_table(results)]
    for _, cases in groupby(results["cases"], words.title_of):
        sources.append(charts.sources_chart(list(cases)))
    subtitle = " against ".join(results["options"]["classes"])
    people: list[Part] = []
    if "participants" in results:
        subtitle += f" · {len(results['participants'])} participants"
        people.append(tables.participants_table(results))
        if results["arms"]:
            people.append(tables.arms_table(results))
    else:
        subtitle += f" · {counted(len(results['runs_read']), 'run')}"
        if results["participant"]:
            subtitle += f" · participant {results['participant']}"
        sources += [charts.growth_chart(results), tables.vectors_table(results)]
    cues = [tables.cue_table(results)] if results["cue_tests"] else []
    sections = [
        Section("Accuracy", [charts.accuracy_chart(results), tables.accuracy_table(results)]),
        Section("On the next session", tables.next_session_tables(results), is_folded=True),
        Section("Methods and tasks compared", tables.contrast_tables(results), is_folded=True),
        Section("Cues", cues, is_folded=True),
        Section("The highest-quality feature vectors", sources, is_folded=True),
        Section("Participants", people, is_folded=True),
        Section("Methods", words.methods(results), is_folded=True),
    ]
    return Page("Features by place, band and time", subtitle, words.findings(results), sections)
