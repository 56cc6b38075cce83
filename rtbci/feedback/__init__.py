"""Feedback kinds: how signals become levels, and how levels look."""

from rtbci.config.kinds import Kinds

FEEDBACK_KINDS = Kinds(
    "rtbci.feedback",
    "kind",
    {
        "ball": "rtbci.feedback.kinds.ball:Ball",
        "bar": "rtbci.feedback.kinds.bar:Bar",
        "gauge": "rtbci.feedback.kinds.gauge:Gauge",
        "hand": "rtbci.feedback.kinds.hand:Hand",
        "tone": "rtbci.feedback.kinds.tone:Tone",
        "video": "rtbci.feedback.kinds.video:Video",
    },
)
