#!/usr/bin/env bash
# The runs behind results.csv. Start it in the checkout; give it again to resume. They take many hours on one core.
# It needs the extras classical, online and plots, and two folders:
#   UCR_FIVE    the UCR series 021, 094, 120, 130 and 249
#   TSB_AD_MSL  those of the TSB-AD-M series that come from MSL
set -euo pipefail
: "${UCR_FIVE:?}" "${TSB_AD_MSL:?}"
# Another number of threads can move a network's figures as far as another seed does.
export OMP_NUM_THREADS=1

run() {
  python train.py -m "experiment=$1" "${@:2}"
  python docs/generate_results.py multirun/experiments
}

run detectors
