"""What the participant sees and hears: a window, a terminal view or nothing, and sound.

A session sends orders to a `base.Display` and polls it for reports. Both are defined in
`rtbci.scenes`. `view` decides what is visible when, and `window` and `terminal` draw that.
"""
