"""Feedback kinds: how signals become levels, and how levels look."""

from rtbci.config.kinds import Kinds

FEEDBACK_KINDS = Kinds(
    "rtbci.feedback",
    "kind",
    {
        "ball": "rtbci.feedback.ball:Ball",
        "bar": "rtbci.feedback.bar:Bar",
        "gauge": "rtbci.feedback.gauge:Gauge",
        "tone": "rtbci.feedback.tone:Tone",
    },
)
