name: anomaly_transformer
_target_: tsadlab.models.AnomalyTransformer
window: 100
width: 512
heads: 8
layers: 3
discrepancy_weight: 3
sharpness: ${oc.select:model.${recipe.name}.sharpness,1} # multiplies the discrepancy inside the score's softmax
learning_rate: 1e-4

reference: {stop_on: test, cross_joins: true, alignment: blocks, sharpness: 150}

schedule:
  laptop: {epochs: 3, epoch_windows: 400, batch_size: 8, score_stride: 10}
  paper: {epochs: 10, batch_size: 32, train_stride: 100, patience: 3}
