name: loda
_target_: tsadlab.models.online.LODA
window: 256
projections: 100
bins: null # null chooses for each histogram
