"""The page of `rtbci analyse connectivity`, for one participant or many.

Each section has a module, which gives its findings (sentences for the top of the page) and its
`parts` (text, tables and charts). All read the results as they stand in results.json.
"""

from rtbci.messages import Json
from rtbci.report.connectivity import accuracy, brain, channels, maps, networks
from rtbci.report.connectivity.methods import methods
from rtbci.report.connectivity.words import is_group
from rtbci.report.page import Page, Section


def make_page(results: Json) -> Page:
    options = results["options"]
    (low, high), (start, stop) = options["band"], options["window"]
    if is_group(results):
        who = f"{len(results['participants'])} participants"
    else:
        who = f"{sum(results['trials'])} trials, {len(results['channels'])} channels"
        who = f"Participant {results['participant']}: {who}" if results["participant"] else who
    return Page(
        "Connectivity: {} against {}".format(*options["classes"]),
        f"{who} · {low:g}–{high:g} Hz · {start:g} to {stop:g} s after the cue",
        [
            *accuracy.findings(results),
            *maps.findings(results),
            *brain.findings(results),
            networks.finding(results),
            *channels.findings(results),
        ],
        [
            Section("Accuracy", accuracy.parts(results)),
            Section("Where the forests looked", maps.parts(results), is_folded=True),
            Section("Regions of the brain", brain.parts(results), is_folded=True),
            Section("Networks", networks.parts(results), is_folded=True),
            Section("Channel by channel", channels.parts(results), is_folded=True),
            Section("Number of trees", accuracy.by_trees(results), is_folded=True),
            Section("Methods", methods(results), is_folded=True),
        ],
    )
