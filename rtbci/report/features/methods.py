"""What was done, in words."""

from rtbci.messages import Json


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
        "accuracy, ranking and choice were repeated within each of 10 outer folds "
        f"(seed {results['options']['seed']}). The vector shown was chosen on all trials.",
        "For one participant, intervals are Wilson's, and “above chance” is a one-sided binomial "
        "test at 5 %. Both are optimistic, since folds share training trials. For a group, "
        "intervals are Student's, and “above chance” means that the whole interval is. "
        "Neither is corrected for the number of cases.",
        "Artefacts were not removed. Eye movements and responses to the cue itself can tell the "
        "classes apart too: suspect them where frontal or occipital channels, or the first second, "
        "lead.",
    ]
