name: position
_target_: tsadlab.models.Position
