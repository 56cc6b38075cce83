"""Writes laterality.onnx, a network small enough to set by hand. It needs `pip install onnx`.

It takes (1, 2, samples) of C3 and C4, and gives the logits of left and right. Imagining a hand
weakens the rhythm over the opposite hemisphere, so each hand's logit is the log power on its own
side. A trained network comes from `torch.onnx.export` or `tf2onnx` instead.
"""

from pathlib import Path

import numpy as np
import onnx
from onnx.helper import make_graph, make_model, make_node, make_opsetid, make_tensor_value_info


def laterality(samples: int) -> onnx.ModelProto:
    layers = [
        make_node("Mul", ["eeg", "eeg"], ["squares"]),
        make_node("ReduceMean", ["squares"], ["power"], axes=[2], keepdims=0),
        make_node("Log", ["power"], ["log_power"]),
        make_node("MatMul", ["log_power", "weights"], ["logits"]),
    ]
    graph = make_graph(
        layers,
        "laterality",
        [make_tensor_value_info("eeg", onnx.TensorProto.FLOAT, [1, 2, samples])],
        [make_tensor_value_info("logits", onnx.TensorProto.FLOAT, [1, 2])],
        [onnx.numpy_helper.from_array(2 * np.eye(2, dtype=np.float32), "weights")],
    )
    return make_model(graph, opset_imports=[make_opsetid("", 17)], ir_version=8)


if __name__ == "__main__":
    onnx.save(laterality(samples=500), Path(__file__).with_name("laterality.onnx"))
