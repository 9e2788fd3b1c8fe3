"""The papers' experiments: which runs they need, and our figures beside the published ones."""
