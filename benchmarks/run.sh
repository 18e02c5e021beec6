#!/bin/sh
# The main figures of docs/evidence/performance.md. Takes about two hours on a quiet machine.
# Usage: benchmarks/run.sh [DATA], where DATA holds the public recordings (default ../shared/data).
set -eu
data=$(realpath -m "${1:-$(dirname "$0")/../../shared/data}")
cd "$(dirname "$0")/.."
make --quiet .venv/dev.stamp .venv-bench/stamp
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

.venv-bench/bin/python -m benchmarks.counts_speed
earlier=$(mktemp -d)
trap 'rm -r "$earlier"' EXIT
for commit in 996f7a3 7bf217c; do
    git archive --prefix="$commit/" "$commit" | tar x -C "$earlier"
done
if [ -d "$data" ]; then
    .venv-bench/bin/python -m benchmarks.methods_speed \
        "$data/bouts/actilife_8d_1s_rest.txt" "$data/cohort/control/control_2.csv.gz"
    .venv/bin/python -m benchmarks.cohort_size "$data/cohort/groups.csv" "$data/lives/charge4_met.csv.xz"
    .venv/bin/python -m benchmarks.long_run "$data/long/actilife_8d_1s.csv.xz"
    .venv/bin/python -m benchmarks.replay_speed --real "$data/long/wrist_33d_30s.csv.xz" "$earlier"/*
else
    echo "There is no $data, so the rows on real recordings are left out."
    .venv/bin/python -m benchmarks.long_run
    .venv/bin/python -m benchmarks.replay_speed "$earlier"/*
fi
.venv/bin/python -m benchmarks.memory
.venv/bin/python -m benchmarks.disk_writes
for load in 100 1000 limit; do .venv/bin/python -m benchmarks.live_load $load; done
.venv/bin/python -m benchmarks.import_history
.venv/bin/python -X importtime -m edge --help 2>&1 >/dev/null |
    awk '/scipy|aiohttp|jinja2|plotly/ { n++ } END { print "--help loads " n + 0 " scipy or web modules" }'
