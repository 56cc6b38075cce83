"""The page of `rtbci analyse activation`."""

from rtbci.messages import Json
from rtbci.report.activation.group import group_page
from rtbci.report.activation.participant import participant_page
from rtbci.report.page import Page


def make_page(results: Json) -> Page:
    return group_page(results) if "participants" in results else participant_page(results)
