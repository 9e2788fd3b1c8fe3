"""A fitted detector as an ONNX graph from raw windows to scores."""
