"""How the classical detectors take the contract test."""

# Settings that run in a second, by model.
SHRUNK = {}
# (model, test): why the method itself cannot pass it.
EXEMPT = {}
