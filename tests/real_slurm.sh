#!/usr/bin/env bash
# Run launcher=slurm against a real one-node Slurm, requeue a job in mid-training, and compare its scores with a plain run.
# The sweep is above the largest array, and one of its jobs is cancelled.
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. Usage: tests/real_slurm.sh
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)

# Namespaces of its own: the daemons see only a loopback device, and all end with this script.
if [[ ${1:-} != inside ]]; then
  exec timeout 900 unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" inside
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo # Without a second address, glibc resolves no IPv4 name.
hostname localhost

work=$(mktemp -d)
trap 'if (($?)); then tail -n 20 "$work"/*.log "$work"/sweep/.submitit/*/*.err; fi; rm -rf "$work"' EXIT
cd "$work"
mkdir state spool
export SLURM_CONF=$work/slurm.conf TSADLAB_CACHE=$work/cache OMP_NUM_THREADS=1
# The node claims what the preset asks for. Its one GPU is a stand-in, so the jobs train on the CPU.
cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthInfo=socket=$work/munge.socket,cred_expire=10
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MaxArraySize=2
KillWait=2
SelectType=select/cons_tres
SchedulerParameters=sched_interval=2
SlurmdParameters=config_overrides
GresTypes=gpu
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=20000 Gres=gpu:1
PartitionName=main Nodes=localhost Default=YES
CONF
echo 'Name=gpu File=/dev/null' >gres.conf
mungekey --create --keyfile munge.key
munged --force --key-file munge.key --socket "$work/munge.socket" --pid-file munged.pid --log-file munged.log --seed-file munged.seed
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
for _ in $(seq 30); do [[ $(sinfo -h -o %t 2>/dev/null) == idle ]] && break || sleep 1; done

python=$checkout/.venv/bin/python
run=("$python" "$checkout/train.py" model=gdn trainer.max_epochs=25 early_stopping.patience=null '~baselines')
"${run[@]}" seed=0,1,2,3 launcher=slurm hydra.sweep.dir=sweep -m >sweep.log 2>&1 &
sweep=$!
until compgen -G 'sweep/*seed0*/resume/*.ckpt' >/dev/null; do kill -0 $sweep && sleep 0.2 || exit 1; done
# The signal that Slurm sends ahead of a time limit. submitit answers it by requeueing the job.
scancel --signal=USR2 "$(squeue -h -t running -o %i)"
scancel "$(squeue -h -o %F | head -n 1)_1"
if wait $sweep; then exit 1; fi
grep 'Job 1 .* ended without a result' sweep.log

grep -h '^#SBATCH' sweep/.submitit/*/*.sh
grep -h 'Requeued job' sweep/.submitit/*_0/*.out
grep -h 'Resuming after epoch' sweep/.submitit/*_0/*.err
"${run[@]}" hydra.run.dir=plain >plain.log 2>&1
cmp sweep/*seed0*/scores.parquet plain/scores.parquet
test -f sweep/*seed2*/metrics.json
test -f sweep/*seed3*/metrics.json
echo "The requeued job has the scores of an uninterrupted run, and the cancelled one cost no other."
