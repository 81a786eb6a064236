#!/usr/bin/env bash
# Run a command beside a Slurm of two nodes, installing it first if need be.
# It has no accounts and forgets a job within seconds, and its second node has an older processor.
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
mkdir -p /run/munge /run/slurm/{state,spool-one,spool-two}
echo "127.0.0.1 localhost node" >/run/hosts
mount --bind /run/hosts /etc/hosts

cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=node(127.0.0.1)
SlurmUser=root
SlurmdParameters=config_overrides
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool-%n
SlurmdPidFile=/run/slurm/%n.pid
SlurmctldLogFile=/run/slurm/slurmctld.log
SlurmdLogFile=/run/slurm/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0
MinJobAge=2
JobCompType=jobcomp/filetxt
JobCompLoc=/run/slurm/finished
TaskProlog=/run/slurm/prolog
KillWait=3
NodeName=one NodeHostname=node NodeAddr=127.0.0.1 Port=17001 CPUs=4 RealMemory=32000
NodeName=two NodeHostname=node NodeAddr=127.0.0.1 Port=17002 CPUs=4 RealMemory=32000
PartitionName=main Nodes=one,two LLN=YES Default=YES State=UP
CONF

cat >/run/slurm/prolog <<'PROLOG'
#!/bin/sh
[ "$SLURMD_NODENAME" = one ] || echo export NUMBA_CPU_NAME=generic
PROLOG
chmod +x /run/slurm/prolog

(umask 077 && head -c 1024 /dev/urandom >/etc/munge/munge.key)
munged --force --log-file /run/munge/log --seed-file /run/munge/seed
slurmctld
slurmd -N one
slurmd -N two
for _ in $(seq 60); do
  if [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; then
    "$@"
    exit
  fi
  sleep 1
done
echo "Slurm did not start:" && tail /run/slurm/*.log
exit 1
