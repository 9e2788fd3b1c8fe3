name: xstream
_target_: tsadlab.models.online.XStream
window: 256
projections: 100
chains: 100
depth: 15

search_space:
  window: {low: 64, high: 1024, log: true}
  chains: {low: 25, high: 100, log: true}
  depth: {low: 5, high: 20}
