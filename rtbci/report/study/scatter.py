"""A correlation between participants, in words and as a figure."""

from rtbci.analysis.groups.correlation import FEWEST_PAIRS, Correlation, Pairs
from rtbci.report.page import Chart
from rtbci.report.study.topic import with_interval
from rtbci.report.style import colour_and_marker, new_figure
from rtbci.wording import p_text

TOO_FEW = (
    f"that takes {FEWEST_PAIRS} participants with both, one more for each further arm, and values "
    "that vary"
)


def correlation_text(found: Correlation, first: str, second: str, arms: int, tests: int) -> str:
    verdict = f"The data do not show that {second} went with {first}"
    if found.is_significant:
        verdict = f"A higher {first} went with a {'higher' if found.rho > 0 else 'lower'} {second}"
    return (
        f"{verdict}: Spearman's ρ{' within arms' * (arms > 1)} "
        f"{with_interval(round(found.rho, 2), round(found.low, 2), round(found.high, 2))}, "
        f"{'corrected ' * (tests > 1)}{p_text(found.p_holm)}, n = {found.count}."
    )


def scatter_chart(name: str, caption: str, pairs: Pairs, across: str, up: str) -> Chart:
    figure, [[axis]] = new_figure(height=3.6, width=6)
    for index, (group, own) in enumerate(pairs.items()):
        colour, marker = colour_and_marker(index)
        first, second = ([pair[side] for pair in own.values()] for side in (0, 1))
        # The space keeps a name that starts with `_` in the legend.
        axis.scatter(first, second, 24, colour, marker=marker, alpha=0.8, label=f" {group}")
    axis.set_xlabel(across, wrap=True)
    axis.set_ylabel(up, wrap=True)
    figure.legend(loc="outside lower center", ncols=4)
    rows = [[who, group, *pair] for group, own in pairs.items() for who, pair in own.items()]
    return Chart(name, caption, figure, ["participant", "group", across, up], rows)
