name: mad
_target_: tsadlab.models.online.MAD
window: 100
