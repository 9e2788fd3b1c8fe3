name: xstream
_target_: tsadlab.models.online.XStream
window: 256
projections: 100
chains: 100
depth: 15
