name: timesnet
_target_: tsadlab.models.TimesNet
window: ${oc.select:model.per_data.${data.name}.window,100}
width: ${oc.select:model.per_data.${data.name}.width,8}
hidden: ${oc.select:model.per_data.${data.name}.hidden,16}
layers: ${oc.select:model.per_data.${data.name}.layers,1}
periods: ${oc.select:model.per_data.${data.name}.periods,3}
kernels: 6
dropout: 0.1
# Validate and score with the periods of the whole batch. The recipe decides, so per_data.tsb_ad counts under its own alone.
batch_periods: ${oc.select:model.per_data.${recipe.name}.batch_periods,${oc.select:model.${recipe.name}.batch_periods,false}}
learning_rate: 1e-4

per_data:
  msl: {epochs: 1}
  smap: {width: 128, hidden: 128, layers: 3, epochs: 3, laptop: {epoch_windows: 128, batch_size: 8, score_stride: 100}}
  smd:
    {width: 64, hidden: 64, layers: 2, periods: 5, joined_True: {train_stride: 100},
     laptop: {epoch_windows: 160, batch_size: 8, score_stride: 25}}
  tsb_ad: {window: 96, scale_on: each_split, alignment: centred, batch_periods: true, epochs: 50}

reference: {cross_joins: true, alignment: blocks, batch_periods: true}

schedule:
  laptop:
    epochs: 3
    epoch_windows: ${oc.select:model.per_data.${data.name}.laptop.epoch_windows,4096}
    batch_size: ${oc.select:model.per_data.${data.name}.laptop.batch_size,64}
    score_stride: ${oc.select:model.per_data.${data.name}.laptop.score_stride,2}
  paper:
    epochs: ${oc.select:model.per_data.${data.name}.epochs,10}
    batch_size: 128
    train_stride: ${oc.select:model.per_data.${data.name}.joined_${oc.select:data.joined,False}.train_stride,1}
    patience: 3
