"""Where the numbers of a lead field come from, for `rtbci.montage.lead_field`.

`bem` computes them for a head, `cache` keeps that slow result, and `fif` reads a lab's own.
"""
