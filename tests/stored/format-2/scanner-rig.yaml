format: 1
name: scanner
inputs:
  eeg:
    source: rda
    address: "127.0.0.1:51244"
    clean:
      - {kind: gradient, marker: R128}
      - {kind: pulse, channel: ECG}
  bold: {source: folder, path: export, rois: localizer}
trigger: {input: eeg, marker: R128}
display: {screen: 1, fullscreen: true, mirror: true}
