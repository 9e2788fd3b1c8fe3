name: rshash
_target_: tsadlab.models.online.RSHash
window: 256
components: 100
decay: 0.015 # counts halve every 1 / decay points
