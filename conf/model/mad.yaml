name: mad
_target_: tsadlab.models.online.MAD
window: 100

search_space:
  window: {low: 16, high: 1024, log: true}
