"""The window's process."""

import time
from contextlib import closing
from typing import TYPE_CHECKING

from rtbci.display.settings import DisplaySettings
from rtbci.display.view.key_router import KeyRouter
from rtbci.display.view.layout import picture
from rtbci.display.view.sequencer import FrameSequencer, View, views_of
from rtbci.display.window.link import WINDOW, WindowSetup
from rtbci.feedback import FEEDBACK_KINDS
from rtbci.lsl import now
from rtbci.process.parent import Parent, serve
from rtbci.scenes import Order, Report, Scene, TakeFocus
from rtbci.windows import use_real_pixels

if TYPE_CHECKING:
    from rtbci.display.window.screen import Screen

REPAINT_INTERVAL = 0.5  # of a still picture, in case another window has covered it


def main(setup: WindowSetup, parent: Parent[Order, Report]) -> None:
    use_real_pixels()
    # Importing PsychoPy is the first thing to fail without a screen or a driver.
    from rtbci.display.window.screen import Screen

    for kind in setup.feedback_kinds:  # an import during a run would delay its first cue
        FEEDBACK_KINDS.load(kind).model_rebuild()
    settings = DisplaySettings.model_validate(setup.settings)
    with closing(Screen(settings, setup.images, setup.videos)) as screen:
        parent.ready()
        _show(screen, FrameSequencer(settings.buttons), parent)


def _show(screen: "Screen", sequencer: FrameSequencer, parent: Parent[Order, Report]) -> None:
    keys, pacer = KeyRouter(sequencer), screen.pacer
    drawn, flipped = View(), now()
    while parent.is_there():
        time.sleep(pacer.pause(now(), sequencer.next_onset()))
        orders = parent.receive()
        for order in orders:
            sequencer.take(order)
            if isinstance(order, TakeFocus):
                screen.focus.take()

        begun = now()
        frame = sequencer.frame(pacer.next_flip(begun), pacer.period)
        changed = frame.view != drawn or frame.onsets or frame.tick is not None
        reports: list[Report] = []
        # Without a graphics card every flip costs processor time that the signals need.
        if changed or pacer.synced or begun > flipped + REPAINT_INTERVAL:
            drawn, flipped = frame.view, screen.show(picture(frame.view, plays_video=True))
            pacer.flipped(begun, flipped)
            reports += frame.reports(flipped)
        reports += keys.route(screen.take_keys(), now())
        reports += screen.focus.check(now())
        for report in reports:
            parent.send(report)

        for scene in (order for order in orders if isinstance(order, Scene)):
            for view in views_of(scene, sequencer.feedback_top, sequencer.words):
                screen.painter.prepare(picture(view))


if __name__ == "__main__":
    serve(WINDOW, main)
