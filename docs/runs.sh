#!/usr/bin/env bash
# The runs behind results.csv. Start it in the checkout; give it again to resume. They take many hours on one core.
# It needs the extras classical, online and plots, and the datasets in $TSADLAB_DATA (see data.md).
# In results.csv, smd is the 23 machines that we have and smd[subset] is six of them. Rows with the commits 4ab67c7,
# 56c7d80, b37d787 and 4edfcf1 did not record their own, and carry the one that added them. A rerun repeats most rows
# exactly, but some networks' rows from 4ab67c7 only about as closely as another seed. For THOC on SMAP, that commit's
# own code gives today's value, so the cause is not a change of code.
set -euo pipefail
: "${TSADLAB_DATA:?}"
# Another CPU or number of threads can move a network's metrics as far as another seed does.
export OMP_NUM_THREADS=1
PARTS=$PWD/multirun/parts

run() {
  python train.py -m "experiment=$1" "${@:2}"
  python docs/generate_results.py multirun/experiments
}

# Make the folder $PARTS/$1 of links to the other arguments.
part() {
  mkdir -p "$PARTS/$1"
  ln -sf "${@:2}" "$PARTS/$1"
}

# Rows of six machines must not replace those of all.
run_on_six_machines() {
  python train.py -m "experiment=$1" data=smd "data.root=$PARTS/smd" hydra.sweep.dir=multirun/six "${@:2}"
  sed -i.bak -e 's/^smd\[/smd[subset /' -e 's/^smd,/smd[subset],/' "multirun/six/$1/results.csv"
  python docs/generate_results.py multirun/six
}

for folder in train test test_label interpretation_label; do
  part "smd/$folder" "$TSADLAB_DATA/smd/$folder"/machine-{1-6,1-7,2-1,2-7,3-3,3-4}.txt
done
part ucr "$TSADLAB_DATA"/ucr/{021,094,120,130,249}_*

# These draw nothing at random, so one seed stands for all. The two others are scored with five seeds in every run.
BASELINES=input_norm,position,standard_norm,sensor_range,nearest_neighbor,pca_error,ridge_forecaster
NETWORKS=usad,lstm_vae,gdn,anomaly_transformer,dagmm,omni_anomaly,mscred,thoc
RECENT=telemanom,tranad,mtad_gat,timesnet,axon_ad,stream_vae,paano
ONLY_SCORES=(baselines=null verdict.draws=0 chance.shifts=0)
BY_CHANNEL=(data.joined=false data.targets=0)

run_on_six_machines kim_figure5
run_on_six_machines kim_figure6
run_on_six_machines streamad

run detectors data=msl,smap,smd "model=$BASELINES,$NETWORKS,$RECENT,lstm_ae"
run detectors data=msl,smap "model=$NETWORKS,$RECENT,lstm_ae" seed=1,2
run detectors data=smd model=usad,lstm_vae,gdn,anomaly_transformer seed=1,2 '~baselines.untrained_lstm_ae'
run detectors data=smap model=dagmm seed=3,4,5,6,7,8,9
run detectors data=msl model=kmeans seed=0,1,2
run detectors data=msl "model=$NETWORKS" recipe=reference
run detectors data=msl model=anomaly_transformer recipe=reference seed=1,2
run detectors data=msl,smap model=usad,gdn,lstm_vae,dagmm,thoc budget=paper
# Minutes on a GPU, and hours on one core.
run detectors data=msl,smap model=anomaly_transformer budget=paper
run detectors data=smd model=usad,gdn budget=paper '~baselines.untrained_lstm_ae'
run detectors data=msl,smap "${BY_CHANNEL[@]}" "model=$BASELINES,usad,lstm_vae,gdn,anomaly_transformer,telemanom"
run detectors data=msl,smap "${BY_CHANNEL[@]}" model=ridge_forecaster model.lags=50 smoothing=100
run detectors data=smap "${BY_CHANNEL[@]}" model=telemanom seed=1,2

run kim_table2 data=msl,smap
run kim_table2 data=msl,smap data.scaler=standard model=input_norm verdict.draws=0 chance.shifts=0
run kim_table2 data=smd data.scaler=standard model=input_norm,untrained_lstm_ae "${ONLY_SCORES[@]}"
run kim_table2 data=msl,smap,smd data.scaler=standard model=input_norm,untrained_lstm_ae model.tail=1 "${ONLY_SCORES[@]}"
run kim_table2 data=msl,smap data.joined=false model=usad,lstm_vae,dagmm "${ONLY_SCORES[@]}"
run kim_table2 data=smap data.joined=false model=usad,dagmm seed=1,2 "${ONLY_SCORES[@]}"
run kim_table2 data=smap model=usad recipe=reference data.downsample=5 data.joined=false "${ONLY_SCORES[@]}"
run kim_table2 data=smd model=usad recipe=reference data.downsample=5 "${ONLY_SCORES[@]}"
run kim_table2 data=smap model=dagmm,omni_anomaly,mscred recipe=reference "${ONLY_SCORES[@]}"
run kim_table2 data=smd model=usad,gdn,dagmm recipe=reference "${ONLY_SCORES[@]}"
run kim_table2 data=smd model=gdn data.scaler=none "${ONLY_SCORES[@]}"
run kim_table2 data=smd model=dagmm,thoc seed=1,2 "${ONLY_SCORES[@]}"
run kim_table2 data=smd model=dagmm,thoc budget=paper "${ONLY_SCORES[@]}"
run kim_figure5 data=msl,smap
run kim_figure6 data=msl,smap seed=0,1,2
run gim_min data=msl,smap model=usad,gdn seed=0,1,2
run gim_min data=msl,smap model=random seed=0,1,2,3,4 "${ONLY_SCORES[@]}"
run gim_min data=smap model=anomaly_transformer seed=0,1,2 "${ONLY_SCORES[@]}"
run gim_min data=smap model=anomaly_transformer recipe=reference "${ONLY_SCORES[@]}"
run gim_min data=msl model=usad recipe=reference seed=0,1,2 "${ONLY_SCORES[@]}"
run gim_min data=smap model=usad,gdn recipe=reference seed=0,1,2 "${ONLY_SCORES[@]}"
run gim_min_appendix_f data=nab,tsb
run gim_min_appendix_f data=ucr "data.root=$PARTS/ucr" model=sand,poly,pca,ocsvm,matrix_profile,lof,iforest
run streamad data=aws_cloudwatch
run telemanom model=telemanom,ridge_forecaster,position
run telemanom seed=0,1,2 "${ONLY_SCORES[@]}"
run telemanom data=msl trainer.max_epochs=30 "${ONLY_SCORES[@]}"

run vus

# The eTaPR authors' predictions, which you put there yourself.
python benchmarks/etapr_tables.py "$TSADLAB_DATA/predictions"
python benchmarks/gim_min_search_tables.py
python docs/generate_results.py multirun/experiments

run tsb_ad
run tsb_ad model=kmeans,iforest recipe=tsb_ad seed=1,2,3,4
run tsb_ad model=axon_ad recipe=tsb_ad seed=1,2 "${ONLY_SCORES[@]}"
run tsb_ad model=stream_vae model.tail=5 recipe=strict "${ONLY_SCORES[@]}"
run tsb_ad model=axon_ad model.error_tail=5 recipe=strict "${ONLY_SCORES[@]}"
run tsb_ad model=timesnet,tranad recipe=tsb_ad data.scaler=none seed=0,1,2 "${ONLY_SCORES[@]}"
