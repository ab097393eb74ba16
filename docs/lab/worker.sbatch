#!/bin/sh
# A plain worker inside an allocation:  sbatch worker.sbatch ROOM DIR [WORKER FLAGS]
# The room's secret comes from ~/.sleap-rtc, so it is in no script and no log.
#SBATCH --job-name=sleap-rtc-worker
#SBATCH --nodes=1
#SBATCH --gres=gpu:1
#SBATCH --time=08:00:00
#SBATCH --signal=B:TERM@60
#SBATCH --output=sleap-rtc-worker-%j.log
set -eu
room=$1 dir=$2
shift 2
# With exec, Slurm's signals reach the worker. With a fixed name, the next
# allocation finds this one's jobs, on whichever node it lands.
exec sleap-rtc worker --room "$room" --mount "$dir" --name "$(id -un)-slurm" "$@"
