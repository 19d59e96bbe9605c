#!/bin/sh
# sh sample.sh [URL [SEED]]: prints the seed, then five variates.
set -eu
url=${1:-http://127.0.0.1:8000}
seed=${2:-42}

# -G and --data-urlencode make a query, and keep the + of a formula.
answer=$(curl --silent --show-error --fail-with-body --include -G "$url/sample/cf" \
  --data-urlencode 'expr=exp(i*m*t) / (1 + b^2*t^2)' -d m=0.1 -d b=2 \
  -d n=5 --data-urlencode "seed=$seed" -d format=csv) || { echo "$answer" >&2; exit 1; }

echo "$answer" | tr -d '\r' | sed -n -e 's/^rngcore-seed: //' -e '/^-\{0,1\}[0-9]/p'
