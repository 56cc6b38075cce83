"""A trained ONNX network, run by ONNX Runtime."""

import tempfile

import numpy as np
import onnxruntime

from rtbci.arrays import Floats
from rtbci.classifiers.program import Unfit

_NUMBER_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}


class Network:
    def __init__(self, content: bytes, gives_logits: bool) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # Weights in other files would be missing from the journal, so none may be found.
        with tempfile.TemporaryDirectory() as empty:
            key = "session.model_external_initializers_file_folder_path"
            options.add_session_config_entry(key, empty)
            try:
                self._session = onnxruntime.InferenceSession(
                    content, options, providers=["CPUExecutionProvider"]
                )
            except Exception as error:  # ONNX Runtime's errors share no other base
                raise Unfit(f"is no ONNX file with all its weights inside ({error})") from error
        inputs = self._session.get_inputs()
        if len(inputs) != 1 or inputs[0].type not in _NUMBER_TYPES:
            found = ", ".join(each.type for each in inputs) or "nothing"
            raise Unfit(f"must take one tensor of float or double, and takes {found}")
        self._input, self._gives_logits = inputs[0], gives_logits

    def probabilities(self, trial: Floats) -> Floats:
        """Return the network's first output for a trial of (channels, samples)."""
        batch = trial.reshape(self._shape_for(*trial.shape)).astype(_NUMBER_TYPES[self._input.type])
        output = np.asarray(self._session.run(None, {self._input.name: batch})[0], float).ravel()
        if not self._gives_logits:
            return output
        powers = np.exp(output - output.max())
        return np.asarray(powers / powers.sum())

    def _shape_for(self, channels: int, samples: int) -> tuple[int, ...]:
        """Convolutional networks often have one more axis of length 1, before or after."""
        wanted = self._input.shape
        for shape in ((1, channels, samples), (1, 1, channels, samples), (1, channels, samples, 1)):
            if len(shape) == len(wanted) and all(
                size == fixed or not isinstance(fixed, int)
                for size, fixed in zip(shape, wanted, strict=True)
            ):
                return shape
        raise Unfit(
            f"takes the shape ({', '.join(map(str, wanted))}), and would get (1, {channels}, "
            f"{samples}): one trial of {channels} `channels`, with {samples} samples at this `rate`"
        )
