# shellcheck shell=bash
# Starts a real one-node Slurm for the script that sources this, which then has $folder and $cores.
#
# Needs Linux, root, and Debian's slurm-wlm, munge and iproute2. The daemons live in namespaces of their
# own: they reach no network, leave the machine's Slurm and MUNGE alone, and end with the script.

if [[ ${1:-} != --inside ]]; then
    for program in adaptive-misc snakemake slurmctld slurmd sbatch munged mungekey ip unshare; do
        command -v "$program" >/dev/null || { echo "$program is not on PATH" >&2; exit 1; }
    done
    ((EUID == 0)) || { echo "the namespaces and slurmd need root" >&2; exit 1; }
    exec unshare --net --mount --uts --ipc --pid --mount-proc --kill-child bash "$0" --inside
fi
(($$ == 1)) || { echo "--inside is for this script's own use" >&2; exit 1; }
trap 'exit 130' INT TERM  # the first process of a namespace ignores signals that it does not handle

folder=$(mktemp -d -t slurm-smoke.XXXXXX)
cores=${cores:-$(nproc)}
echo "Results and logs: $folder"
mkdir "$folder"/{etc,state,spool}

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, the resolver takes IPv4 for not configured

mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/munge
mungekey --create --keyfile /run/munge/key
munged --key-file /run/munge/key --seed-file /run/munge/seed --log-file "$folder/munged.log"

cat >"$folder/etc/slurm.conf" <<CONF
ClusterName=smoke
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/jobs.txt
MinJobAge=3600
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=pmi2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$cores RealMemory=64000
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
mount --bind "$folder/etc" /etc/slurm  # the executor clears SLURM_CONF from its jobs' environment
slurmctld
slurmd
for _ in {1..60}; do
    [[ $(sinfo --noheader --format=%T) == idle ]] && break
    sleep 1
done
[[ $(sinfo --noheader --format=%T) == idle ]] || { echo "the node did not come up" >&2; exit 1; }
sinfo --version
# Under pmi2 each step is handed a descriptor that Snakemake closes, which must not make MPI abort.
srun printenv PMI_FD >/dev/null
