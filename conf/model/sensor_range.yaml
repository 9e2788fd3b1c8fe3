name: sensor_range
_target_: tsadlab.models.SensorRange
