format: 1
name: brainvision_rda
description: BrainAmp, actiCHamp or LiveAmp, through BrainVision Recorder.

inputs:
  eeg:
    # Enable Remote Data Access in Recorder's preferences, and start monitoring.
    # Names, resolutions and markers come from Recorder. Tried only against a simulated server.
    source: rda
    address: "127.0.0.1:51244"  # Recorder's computer. Port 51234 is 16 bit; 51254 is RecView.
    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz

display: {screen: 0, fullscreen: true}

# To see the cues in Recorder's own file too. Needs the serial extra.
# trigger_box: {port: COM3, codes: {rest: 1, left: 2, right: 3}, pulse: 10 ms}
