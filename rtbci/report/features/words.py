"""The text of the feature analysis: its findings, its methods, and what its cases are called."""

from rtbci.analysis.features.cue_tests import FEWEST_PARTICIPANTS
from rtbci.analysis.features.selection import INFLATED
from rtbci.messages import Json
from rtbci.report.ica import ica_text
from rtbci.report.validation import VALIDATION
from rtbci.wording import counted, interval_text, joined, p_text, percent

METHOD_NAMES = {"standard": "standard", "all_embracing": "all-embracing"}


def title_of(case: Json) -> str:
    return f"{case['task'].capitalize()}, {METHOD_NAMES[case['method']]}"


def pooled_cases(results: Json) -> list[Json]:
    return [case for case in results["cases"] if case["cue"] is None]


def window_of(name: str) -> list[float]:
    """Return the start and end of a window such as `1.5-2 s`."""
    return [float(edge) for edge in name.removesuffix(" s").split("-")]


def findings(results: Json) -> list[str]:
    return [
        *map(_accuracy, pooled_cases(results)),
        *_next_session(results["next_session"]),
        *_contrasts(results),
        *_cues(results),
        _inflation(pooled_cases(results)),
    ]


def methods(results: Json) -> list[str]:
    return [
        "After Alonso-Valerdi et al. (2015). Each phase was filtered by itself with a large "
        "Laplacian and with Butterworth band-passes of order 7, forwards and backwards. A feature "
        "is the logarithm of the mean square in a window of 500 ms, and windows overlap by half. "
        "Standard features: 15 central channels, 8-10, 10-12, 16-20 and 20-24 Hz, from 1 s after "
        "the cue. All-embracing features: every channel and window, and 4-6, 6-8 and 39-41 Hz too. "
        "“Left out” lists where the recordings did not allow this.",
        "Features were ranked by their Davies-Bouldin index. Fisher's discriminant was fitted to "
        "the best 1, 2, … of them, with a shrinkage of 0.1, 0.5 or 0.9. The highest-quality vector "
        "is the smallest set with the best accuracy in 5-fold cross-validation. For the nested "
        "accuracy, ranking and choice were repeated with each run left out in turn, or within each "
        f"of 10 folds of a single run (seed {results['options']['seed']}). Each run's mean was "
        "subtracted from its features. The vector shown was chosen on all trials.",
        f"{VALIDATION} For a group, intervals are Student's, and the test is a one-sided t-test. "
        "Holm's correction covers the cases over all cues, and those of single cues.",
        f"{ica_text(results, 'each session', 'eyes or heart')} Eye movements and responses to "
        "the cue itself can tell the classes apart too: suspect them where frontal or occipital "
        "channels, or the first second, lead. Where 39-41 Hz leads, suspect muscle.",
    ]


def _accuracy(case: Json) -> str:
    text = f"{title_of(case)} features: nested accuracy {percent(case['accuracy'])}"
    if None in case["interval"]:
        return f"{text}, from one participant alone."
    low, high = map(percent, case["interval"])
    verdict = "above chance" if case["above_chance"] else "not shown to be above chance"
    verdict += f" (chance is {percent(case['chance'])}; corrected {p_text(case['p_holm'])})"
    if "n" in case:
        text += f" (mean of {case['n']} participants, 95 % interval {low} to {high}), {verdict}."
        text += f" Taken singly, {case['n_above_chance']} of them beat chance."
    else:
        trials = sum(case["trials"].values())
        text += f" ({trials} trials, 95 % interval {low} to {high}), {verdict}."
    return f"{text} {_origin(case)}" if case["above_chance"] else text


def _origin(case: Json) -> str:
    place, band, time = case["modes"].values()
    lead = f"The best vector's {case['size']:,} features lie most often at"
    if "n" in case:
        lead = "On average over the participants, the chosen features lie most often at"
    elif case["size"] == 1:
        lead = "The best vector is a single feature, at"
    text = f"{lead} {place}, {band} and {time}."
    if "n" in case:  # one participant's small vector can carry a mean
        counts = [case["mode_counts"][key].get(mode, 0) for key, mode in case["modes"].items()]
        text += " That place leads in {}, that band in {} and that time in {}".format(*counts)
        text += f" of the {case['n']} participants."
    if window_of(time)[0] < 1:
        text += (
            " So soon after the cue, this may be an eye movement or a response to the cue itself."
        )
    return text


def _next_session(cases: list[Json]) -> list[str]:
    figures = [
        f"{percent(case['accuracy'])} with {METHOD_NAMES[case['method']]} features for "
        f"{case['task']} ({'above' if case['above_chance'] else 'not shown to be above'} chance)"
        for case in cases
    ]
    lead = "Trained on one session and tested on the next, accuracy was"
    return [f"{lead} {joined(figures)}."] if cases else []


def comparison_of(contrast: Json) -> str:
    (task, method), (other_task, _) = contrast["case"], contrast["minus"]
    if task == other_task:
        return f"All-embracing minus standard, for {task}"
    return f"Preparation minus imagery, with {METHOD_NAMES[method]} features"


def _difference(contrast: Json) -> str:
    low, high = contrast["interval"]
    amount = interval_text(contrast["mean"], low, high, 100, " points")
    return (
        f"{comparison_of(contrast)}: {amount} of accuracy, corrected {p_text(contrast['p_holm'])}."
    )


def _contrasts(results: Json) -> list[str]:
    if not (of_accuracy := results.get("contrasts")):
        return []
    factors = ("methods" if c["case"][0] == c["minus"][0] else "tasks" for c in of_accuracy)
    compared = joined(dict.fromkeys(factors))
    if max(contrast["n"] for contrast in of_accuracy) < FEWEST_PARTICIPANTS:
        return [f"The {compared} were not compared: that takes {FEWEST_PARTICIPANTS} participants."]
    texts = [_difference(contrast) for contrast in of_accuracy if contrast["is_significant"]]
    unproven = [] if texts else ["accuracy"]
    if differing := sum(c["is_significant"] for c in results["dispersion_contrasts"]):
        texts.append(
            f"The {compared} differ in their vectors' dispersion, beyond what shuffled classes "
            f"give, in {counted(differing, 'test')}: see “Methods and tasks compared”."
        )
    else:
        unproven.append("dispersion")
    if unproven:
        texts.append(f"The {compared} were not shown to differ in {' or '.join(unproven)}.")
    return texts


def _cues(results: Json) -> list[str]:
    if not (tests := results["cue_tests"]):
        return ["Cues were not compared. The reason is under “Left out”."]
    if not (differing := [test for test in tests if test["is_significant"]]):
        return [
            f"No difference between cues was found in {counted(len(tests), 'Kruskal-Wallis test')} "
            f"over {tests[0]['unit']}s (lowest p after Holm's correction: "
            f"{min(test['p_holm'] for test in tests):.2g}). That does not show them to be equal."
        ]
    texts = [
        f"{title_of(test)}: cues differ in accuracy ({means_of(test)}; Kruskal-Wallis "
        f"over {test['unit']}s, {p_text(test['p_holm'])} after Holm's correction)."
        for test in differing
        if test["measure"] == "accuracy"
    ]
    if others := len(differing) - len(texts):
        texts.append(
            f"Cues differ in the vectors' dispersion in {counted(others, 'test')}: see “Cues”."
        )
    return texts


def means_of(test: Json) -> str:
    write = percent if test["measure"] == "accuracy" else "{:.2f}".format
    return ", ".join(f"{cue} {write(mean)}" for cue, mean in test["means"].items())


def _inflation(cases: list[Json]) -> str:
    figures = " and ".join(
        f"{percent(case[INFLATED])} ({METHOD_NAMES[case['method']]})"
        for case in cases
        if case["task"] == "imagery"
    )
    return (
        f"Selecting features with the test trials, as the paper does, gives {figures} for imagery. "
        "That procedure scores well above chance on noise, so it is no measure of performance."
    )
