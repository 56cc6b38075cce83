"""Trains one decoder on its trials, and gathers all that is reported about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rtbci.analysis.training.cutting import CutRecording, check_alike, check_distinct
from rtbci.analysis.training.following import Following, find_following
from rtbci.analysis.training.patterns import find_patterns, find_votes
from rtbci.analysis.training.scoring import Scorer
from rtbci.analysis.training.validation import Pool, Validation, validate
from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.results.caveats import Caveat
from rtbci.results.confounds.explanations import CODES, Explanation, examine
from rtbci.results.confounds.trials import RunTrials
from rtbci.results.confounds.words import caveat_on
from rtbci.signals.description import Training
from rtbci.wording import counted


@dataclass(frozen=True)
class TrainedDecoder:
    model: Model
    classes: Sequence[str]
    recordings: Sequence[CutRecording]  # also those without a usable trial
    people: Sequence[str]  # whose trials it has learnt
    counts: dict[str, int]  # of independent trials, by class
    validation: Validation
    channels: Sequence[str]  # of the patterns
    patterns: dict[str, Floats]
    following: Sequence[Following]

    def as_json(self) -> Json:
        recordings = [
            {
                "person": each.person,
                "file": str(each.path),
                "rate": each.rate,
                "epochs": len(each.trials.labels),
                "spoilt": each.trials.spoilt,
            }
            for each in self.recordings
        ]
        following = [each._asdict() for each in self.following]
        about = {"people": len(self.people), "classes": self.counts}
        return (
            about | self.validation.as_json() | {"following": following, "recordings": recordings}
        )


@dataclass(frozen=True)
class TrainingResult:
    protocol: str
    decoders: dict[str, TrainedDecoder]
    runs: Sequence[RunTrials]  # of the recordings that gave trials
    explanations: Sequence[Explanation]
    remarks: Sequence[str]

    @property
    def warnings(self) -> list[Caveat]:
        return [caveat for each in self.explanations if (caveat := caveat_on(each, self.runs))]


def train_decoder(
    name: str,
    training: Training,
    scorer: Scorer,
    recordings: Sequence[CutRecording],
    show_progress: Callable[[float], None],
) -> TrainedDecoder:
    usable = [each for each in recordings if len(each.trials.labels)]
    if not usable:
        raise _too_few(name, training.shortage({}), recordings)
    check_alike(name, usable)
    check_distinct(usable)
    pool = Pool(usable, training)
    if shortage := pool.shortage(pool.rows):
        raise _too_few(name, shortage, recordings)
    model = pool.fit(pool.rows)
    votes = find_votes(scorer(model, pool.data), pool.classes, usable)
    return TrainedDecoder(
        model,
        pool.classes,
        recordings,
        list(dict.fromkeys(each.person for each in usable)),
        pool.counts(pool.rows),
        validate(pool, scorer, show_progress),
        *find_patterns(votes, usable),
        find_following(votes, usable),
    )


def _too_few(name: str, shortage: str, recordings: Sequence[CutRecording]) -> InputError:
    spoilt = sum(each.trials.spoilt for each in recordings)
    way_out = "Check --markers, or give more recordings."
    if spoilt:
        way_out = (
            f"Gaps, artefacts or faulty electrodes spoilt {counted(spoilt, 'trial')}. "
            "`rtbci replay` says which. Change `channels`, or give more recordings."
        )
    return InputError(f"'{name}' cannot be trained: {shortage}. {way_out}")


def sum_up(
    protocol: str, decoders: dict[str, TrainedDecoder], remarks: Sequence[str]
) -> TrainingResult:
    """Add the tests of muscle, the eyes and the cue, and say which recordings gave little."""
    runs, remarks = {}, list(remarks)
    for name, decoder in decoders.items():
        for each in decoder.recordings:
            kept, spoilt = len(each.trials.labels), each.trials.spoilt
            if kept:
                runs[each.name] = each.confounds
            if spoilt > kept:
                remarks.append(
                    f"{each.name}: gaps, artefacts or faulty electrodes spoilt {spoilt} of its "
                    f"{counted(kept + spoilt, 'trial')} for '{name}'."
                )
            elif not kept:
                remarks.append(f"{each.name} is left out of '{name}': it has none of its classes.")
    explanations = [examine([*runs.values()], code) for code in CODES]
    return TrainingResult(protocol, decoders, [*runs.values()], explanations, remarks)
