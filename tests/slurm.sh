#!/usr/bin/env bash
# Run part of the paper on a real one-node Slurm, and compare its tables with a local run's.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    exec unshare --net --mount "$0" --inside
fi
PATH=$(cd "$(dirname "$0")/.." && pwd)/.venv/bin:/usr/sbin:$PATH
work=$(mktemp -d)
chmod 755 "$work" # munged insists that its socket can be reached
trap 'kill $(jobs -p) || true; wait; rm -rf "$work"' EXIT

ip link set lo up
ip address add 127.0.0.2/8 dev lo # look-ups of 127.0.0.1 fail unless some other address exists
mkdir "$work"/{etc,state,spool}
cat >"$work/etc/slurm.conf" <<CONF
ClusterName=trial
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
mount --bind "$work/etc" /etc/slurm # the executor drops SLURM_CONF inside jobs

mungekey --create --keyfile "$work/munge.key"
munged --foreground --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>"$work/munge.log" &
sleep 1
slurmctld -D 2>"$work/slurmctld.log" &
slurmd -D 2>"$work/slurmd.log" &
timeout 60 bash -c 'until sinfo --noheader --format %T | grep -qx idle; do sleep 1; done'

tables=(paper/tables/{example1,example2,rates,eigenvalue,sweep}.csv)
for place in local cluster; do spins init "$work/$place"; done
cd "$work/local"
snakemake --cores 2 "${tables[@]}"
cd "$work/cluster"
# This Slurm keeps no accounts.
snakemake "${tables[@]}" --profile workflow/profiles/slurm --slurm-no-account \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 \
    --seconds-between-status-checks 2

jobs_done=$(squeue --noheader --states COMPLETED | wc -l)
((jobs_done > 0))
diff --recursive "$work"/{local,cluster}/paper/tables
echo "Slurm ran $jobs_done jobs, and their tables equal the local ones."
