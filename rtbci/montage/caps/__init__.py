"""A lab's own file of electrodes, for `rtbci.montage.montages`.

`reading` parses its labels or positions, and `placing` fits the positions to the head.
"""
