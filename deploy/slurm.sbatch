#!/usr/bin/env bash
# Start Ray on the job's nodes and run mrip on it. See docs/clusters.md.
#
#   sbatch deploy/slurm.sbatch RUN MODEL [OPTION...]           a new run, in the folder RUN
#   sbatch deploy/slurm.sbatch RUN COMMAND MODEL [OPTION...]   the same for `compare` and the like
#   sbatch deploy/slurm.sbatch RUN                             carry that run on
#
# Submit it with mrip's environment active. RUN and the environment must be on shared storage.
#
#SBATCH --job-name=mrip
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

run=${1:?usage: sbatch slurm.sbatch RUN [[COMMAND] MODEL OPTION...]}
shift

# A first word that mrip knows as a command is the one to start. Any other belongs to `mrip run`.
command=run
if [[ ${1:-} == [a-z]* ]] && mrip "$1" --help >/dev/null 2>&1; then
  command=$1
  shift
fi

code=0 left=
if [[ -e $run/settings.json ]]; then
  mrip watch "$run" >/dev/null 2>&1 || code=$? # until the last attempt has ended or is seen to be dead
fi
# A requeue is not a request to carry on: it keeps the run's ending, and what is left of its --timeout.
if [[ -e $run/settings.json && ${SLURM_RESTART_COUNT:-0} -gt 0 && $# -gt 0 ]]; then
  left=$(python -c '
import json, os, sys
os.chdir(sys.argv[1])
used = json.load(open("progress.json"))["elapsed"] if os.path.exists("progress.json") else 0
if limit := json.load(open("settings.json"))["options"]["timeout"]:
    print(max(0, limit - used))' "$run")
  if [[ $code == [03] || -e $run/stop || $left == 0 ]]; then
    exec mrip watch "$run"
  fi
fi

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
export RAY_TMPDIR=/tmp/mrip-$SLURM_JOB_ID
head=$(hostname) port=6379 patience=300 log=slurm-$SLURM_JOB_ID.ray.log started=()
trap 'kill "${started[@]}" 2>/dev/null || true; wait' EXIT

# Repeat a check until it passes. Give up if a part of Ray has exited, or patience runs out.
await() {
  until "$@" 2>/dev/null; do
    for pid in "${started[@]}"; do
      if ! kill -0 "$pid" 2>/dev/null || ((SECONDS > patience)); then
        echo "Ray did not start on every node. See $log, and $RAY_TMPDIR on each node." >&2
        exit 1
      fi
    done
    sleep 1
  done
}
head_listens() { : <"/dev/tcp/$head/$port"; }
joined() {
  timeout 60 python -c "import ray, sys; ray.init(); sys.exit(len(ray.nodes()) < $1)"
}

# Not `ray symmetric-run`: it exits with 0 when Ray fails to start, and its `ray stop` ends
# every Ray process that it can see. The head has no CPUs, so that all nodes join alike.
ray start --head --port="$port" --num-cpus=0 --include-dashboard=false \
  --dashboard-agent-listen-port=0 --block >>"$log" 2>&1 &
started+=($!)
await head_listens
export RAY_ADDRESS=$head:$port
await joined 1

# A node that is lost must not take the others with it. The job needs its own --no-kill too.
srun --export=ALL --cpu-bind=none --kill-on-bad-exit=0 --wait=0 --no-kill \
  bash -c 'exec ray start --address="$RAY_ADDRESS" --num-cpus="$SLURM_CPUS_ON_NODE" --block' \
  >>"$log" 2>&1 &
started+=($!)
await joined $((SLURM_JOB_NUM_NODES + 1))

# At the time limit, or on scancel, stay until mrip has saved the run.
trap : TERM
if [[ -e $run/settings.json ]]; then
  mrip resume "$run" --address auto ${left:+--timeout "$left"}
else
  mrip "$command" --address auto --out "$run" "$@"
fi
