"""Electrodes on a head: where they lie, what they can resolve, and filters for brain regions.

A montage is a set of electrodes (`montages`, `caps/`, `positions`). A head gives it a lead field:
the potential at each electrode of a dipole at each position of a grid in the brain
(`lead_field`, `anatomy`, `forward/`). Three things are built on that:

- `rtbci montage` measures which positions a montage cannot tell apart (`resolution`, `measures`).
- `design` chooses the electrodes that resolve a target best (`blur`).
- Signals and analyses estimate a region's activity (`inverse`). A region is a sphere or a mask
  (`regions`), or a part of an atlas (`atlas`, `parcels`).
"""
