"""One long live run with EEG, EMG, ROI values, a device, window, console, a busy core and faults.

Run it from the repository's root: python -m benchmarks.soak --minutes 60 --out FOLDER
An hour needs 5 GB. To meet every fault in a few minutes: --minutes 10 --block 180 --every 0
"""

from rtbci.lsl import stay_on_this_computer

stay_on_this_computer()  # before the harness is imported, which insists on it
