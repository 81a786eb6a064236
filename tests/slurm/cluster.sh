#!/usr/bin/env bash
# Run a command beside a one-node Slurm, installing it first if need be.
#
# Slurm's daemons listen on every address, so they and the command get a network, host name,
# mounts and process tree of their own. All of it ends with the command.
set -euo pipefail
private=(unshare --net --uts --mount --pid --fork --kill-child --mount-proc)

obstacle() {
  if [[ $(id -u) != 0 ]]; then
    echo "they need root"
  elif ! "${private[@]}" true 2>/dev/null; then
    echo "this machine allows no private namespaces"
  elif ! command -v slurmctld >/dev/null && ! command -v apt-get >/dev/null; then
    echo "Slurm is missing, and there is no apt-get to install it"
  fi
}

if [[ ${1-} != --inside ]]; then
  reason=$(obstacle)
  [[ -z $reason ]] || { echo "$reason"; exit 1; }
  [[ ${1-} != --can-run ]] || exit 0
  if ! type slurmctld slurmd sbatch munged ip >/dev/null 2>&1; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes \
      slurmctld slurmd slurm-client munge iproute2 >/dev/null
  fi
  exec "${private[@]}" "$0" --inside "$@"
fi
shift

ip link set lo up
ip address add 127.0.0.2/8 dev lo # Name lookups want an address besides 127.0.0.1.
hostname node
for folder in /run /etc/slurm /etc/munge; do
  mount -t tmpfs -o mode=755 tmpfs "$folder"
done
mkdir -p /run/munge /run/slurm/{state,spool}
echo "127.0.0.1 localhost node" >/run/hosts
mount --bind /run/hosts /etc/hosts

cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=node(127.0.0.1)
SlurmUser=root
SlurmdParameters=config_overrides
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool
SlurmctldLogFile=/run/slurm/slurmctld.log
SlurmdLogFile=/run/slurm/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
KillWait=3
NodeName=node NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000
PartitionName=main Nodes=node Default=YES State=UP
CONF

(umask 077 && head -c 1024 /dev/urandom >/etc/munge/munge.key)
munged --force --log-file /run/munge/log --seed-file /run/munge/seed
slurmctld
slurmd
for _ in $(seq 60); do
  if [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; then
    "$@"
    exit
  fi
  sleep 1
done
echo "Slurm did not start:" && tail /run/slurm/*.log
exit 1
