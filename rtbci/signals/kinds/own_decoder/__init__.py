"""A decoder whose classifier a lab brings: a scikit-learn pipeline, or an ONNX network."""
