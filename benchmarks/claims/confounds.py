"""How often muscle, the eyes or the cue are blamed in real EEG, and whether planted ones are found.

Run from the repository's root: python -m benchmarks.claims.confounds
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks.claims import harness
from benchmarks.claims.harness import Check
from benchmarks.claims.muscle_eeg import PEOPLE, RUNS, read_imagery, with_muscle
from rtbci.channels import find_channels
from rtbci.results.confounds.averages import average_trials, erd_intervals
from rtbci.results.confounds.explanations import CODES, examine
from rtbci.results.confounds.frames import FrameMaker
from rtbci.results.confounds.looks import muscle_warning
from rtbci.results.confounds.trials import Stretch, find_trials, measure_run
from rtbci.results.verdict import MUSCLE

HANDS, TRAIN = frozenset({"left", "right"}), frozenset({"train"})
LIVE, ERD = "muscle, during the run", "an ERD interval excludes 0"
SCHEDULES = 12  # shifted ones for each recording, measured once. Cues are drawn anew each time.


def maker_of(info, eeg):
    maker = FrameMaker(info)
    maker.add(eeg)
    return maker


@cache
def recorded(data, person, run):
    return maker_of(*read_imagery(data, person, run)[:2])


def schedule(shift, rest, task, names):
    edges = shift + np.r_[0, np.cumsum([rest, task] * len(names))]
    phases = [phase for name in names for phase in ("rest", name)]
    return list(map(Stretch, phases, edges.tolist(), edges[1:].tolist()))


def laid_over(data, person, run, rng, rest, task, name="left"):
    """Measure a schedule that has nothing to do with the recorded one, of 8.2 or 8.3 s a trial."""
    shift = rng.uniform(0, 8)
    phases = schedule(shift, rest, task, [name] * int((122 - shift) // (rest + task)))
    return measure_run("", recorded(data, person, run), phases, HANDS | TRAIN)


@cache
def unrelated(data, person, run, number):
    rng = np.random.default_rng([person, run, number])
    return laid_over(data, person, run, rng, rng.uniform(2, 3), 4)


@cache
def as_cued(data, person, run):
    return measure_run("", recorded(data, person, run), read_imagery(data, person, run)[2], HANDS)


def shuffled(run, rng, share_left=0.5):
    order = rng.permutation(len(run.trials))
    names = np.where(order < round(share_left * len(order)), "left", "right").tolist()
    return replace(run, trials=[t._replace(task=n) for t, n in zip(run.trials, names, strict=True)])


def claims(runs, codes=CODES, is_between_tasks=False):
    found = {code: examine(runs, code).comparisons for code in codes}
    made = {
        code: any(each.is_found and bool(each.tasks or not is_between_tasks) for each in tests)
        for code, tests in found.items()
    }
    if MUSCLE in codes and not is_between_tasks:
        made[LIVE] = any(map(is_warned, runs))
        made[MUSCLE] |= made[LIVE]  # as in the verdict, where a warning stands
    return made


def is_warned(run):
    planned = sum(trial.is_cued for trial in run.trials)
    so_far = (
        replace(run, trials=run.trials[:count], features=run.features[:count])
        for count in range(3, len(run.trials) + 1)
    )
    return any(muscle_warning(each, planned) for each in so_far)


def erd_claim(maker, phases):
    trials = list(find_trials(phases, HANDS | TRAIN))
    averages = average_trials(maker.frames(), trials, maker.sites.labels, maker.drawn)
    return {ERD: any(each.low > 0 or each.high < 0 for each in erd_intervals(averages))}


def checks(data=harness.DATA, people=PEOPLE):
    def pick(rng):
        return data, int(rng.choice(people)), int(rng.choice(RUNS))

    def null_run(rng, share_left=0.5):
        return shuffled(unrelated(*pick(rng), int(rng.integers(SCHEDULES))), rng, share_left)

    def shuffled_cues(rng):
        # The recorded rests stay, and what differs from them is real: only the hands are null.
        return claims([shuffled(as_cued(*pick(rng)), rng)], is_between_tasks=True)

    def unequal_loss(rng):
        run = null_run(rng)
        risks = np.array([0.4 if trial.task == "left" else 0.05 for trial in run.trials])
        is_lost = (rng.random(len(risks)) < risks)[:, None, None]
        return claims([replace(run, features=np.where(is_lost, np.nan, run.features))])

    def drift(rng):
        _, person, _ = pick(rng)
        runs = [
            shuffled(unrelated(data, person, run, int(rng.integers(SCHEDULES))), rng, share)
            for run, share in zip(RUNS, (0.3, 0.5, 0.7), strict=True)
        ]
        steps = [rng.normal(0, 3, run.features.shape[-1]) for run in runs]
        pairs = zip(runs, steps, strict=True)
        return claims([replace(run, features=run.features + step) for run, step in pairs])

    def one_task(rest, task, rng):
        return claims([laid_over(*pick(rng), rng, rest, task, "train")])

    def cued(names, rest, task, rng):
        cues = rng.permutation(np.resize(names, int(114 // (rest + task)))).tolist()
        return schedule(rng.uniform(0, 8), rest, task, cues)

    def null_erd(names, rest, task, rng):
        return erd_claim(recorded(*pick(rng)), cued(names, rest, task, rng))

    def planted(code, names, rng, rest=2.5, task=5.0):
        info, eeg, _ = read_imagery(*pick(rng))
        phases = cued(names, rest, task, rng)
        maker = maker_of(info, PLANT[code](info, eeg, phases, rng))
        if code == ERD:
            return erd_claim(maker, phases)
        return claims([measure_run("", maker, phases, HANDS | TRAIN)], [code])

    hands = ["left", "right"]
    effects = {
        "10 µV of muscle on the cued side": partial(planted, "muscle", hands),
        "10 µV of muscle on both sides, one task": partial(planted, "muscle", ["train"]),
        "the same, in four blocks": partial(planted, "muscle", ["train"], rest=12, task=18),
        "gaze of ±50 µV towards the cue": partial(planted, "eyes", hands),
        "20 µV evoked opposite the cue": partial(planted, "cue", hands),
        "ERD of 50 % opposite the cue": partial(planted, ERD, hands),
    }
    return [
        Check("shuffled cues (between the hands)", shuffled_cues),
        Check("shifted schedules, two hands", lambda rng: claims([null_run(rng)])),
        Check("shifted schedules, one task", partial(one_task, 3, 4)),
        Check("shifted schedules, blocks", partial(one_task, 11, 17)),
        Check("unequal loss: 40 % and 5 %", unequal_loss),
        Check("unequal sides: 1 to 3", lambda rng: claims([null_run(rng, 0.25)])),
        Check("three runs that drift, with unequal sides", drift),
        Check("ERD: shifted schedules, two hands", partial(null_erd, hands, 2.5, 4)),
        Check("ERD: shifted schedules, blocks", partial(null_erd, ["train"], 11, 17)),
        *(Check(name, draw, draws=100, has_effect=True) for name, draw in effects.items()),
    ]


def with_step(left, right, microvolts, begin, end, info, eeg, phases, rng):
    """Add a constant to the channels `left` or `right`, for a while after each such cue."""
    eeg = eeg.copy()
    for name, start, _ in phases:
        if name in HANDS:
            columns = find_channels(left if name == "left" else right, info.labels, "")
            rows = slice(round((start + begin) * info.rate), round((start + end) * info.rate))
            eeg[rows, columns] += microvolts
    return eeg


def with_erd(info, eeg, phases, rng):
    """Halve the power of C3 or C4 against the average reference, during the other side's cue."""
    eeg = eeg - eeg.mean(axis=1, keepdims=True)
    for name, start, stop in phases:
        if name in HANDS:
            columns = find_channels(["C4" if name == "left" else "C3"], info.labels, "")
            eeg[round(start * info.rate) : round(stop * info.rate), columns] *= 0.5**0.5
    return eeg


PLANT = {
    ERD: with_erd,
    "muscle": partial(with_muscle, sides={"left": [-1], "right": [1], "train": [-1, 1]}),
    "eyes": partial(with_step, ["F7"], ["F8"], 50, 0.3, 4),
    "cue": partial(with_step, ["O2", "PO4", "PO8"], ["O1", "PO3", "PO7"], 20, 0.1, 0.3),
}


@cache
def tense(data, person, run):
    info, eeg, phases = read_imagery(data, person, run)
    eeg = with_muscle(info, eeg, phases, np.random.default_rng(person))
    return measure_run("", maker_of(info, eeg), phases, HANDS)


def count_people(data, runs, has_muscle):
    """Return in how many of the people each claim is made, from these runs with their own cues."""
    counts, measured = dict.fromkeys((*CODES, LIVE), 0), tense if has_muscle else as_cued
    for person in PEOPLE:
        for claim, is_made in claims([measured(data, person, run) for run in runs]).items():
            counts[claim] += is_made
    return counts


if __name__ == "__main__":
    harness.main(checks())
    print(f"\n| Runs | Added muscle | {' | '.join((*CODES, LIVE))} |\n|---|---|---|---|---|---|")
    for numbers in (RUNS, *zip(RUNS, strict=True)):
        names = ", ".join(f"R{number:02d}" for number in numbers)
        for added in (False, True):
            cells = (f"{n} of 12" for n in count_people(harness.DATA, numbers, added).values())
            print(f"| {names} | {'10 µV' if added else 'none'} | {' | '.join(cells)} |")
