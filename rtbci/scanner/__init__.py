"""Reads an MR scanner's volumes, realigns them, and places and measures ROIs.

Needs the `mri` extra. There are two ways in:

- During a run, `live_run` follows the export folder (`watching/`), corrects each volume
  (`preprocess`, `realign`) and averages it within each ROI (`masks`). It has a process of its
  own, and `orders` holds the messages to and from it.
- Afterwards, `folder` reads a whole run. `localizer` finds the ROIs in it (`glm`, `head`), and
  `roi_files` saves them.

`placing` brings masks from other spaces onto a volume (`mask_files`, `template`, `registration`),
and `placement_files` saves and draws them.

Both ways turn files into volumes with `reading` and `formats/`. `volume` has their types.
"""
