name: rshash
_target_: tsadlab.models.online.RSHash
window: 256
components: 100
decay: 0.015 # counts halve every 1 / decay points

search_space:
  window: {low: 64, high: 1024, log: true}
  components: {low: 25, high: 200, log: true}
  decay: {low: 1e-3, high: 0.1, log: true}
