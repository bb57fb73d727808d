#!/usr/bin/env bash
# Usage: install.sh head|worker [PACKAGE...]
# Installs the wheel in ~/apdray/dist on an Ubuntu node of aws.yaml or gcp.yaml.
# The head records the versions that it got, and a worker, however much later, installs those.
set -euo pipefail
cd ~/apdray

role=${1:-}
case $role in
  head) wanted=("ray==2.61.0" "${@:2}") ;;
  worker) wanted=(--constraint versions.txt) ;;
  *) echo "Usage: install.sh head|worker [PACKAGE...]" >&2; exit 2 ;;
esac

# Wheels of earlier releases stay on a node, so take the newest.
wheel=
for candidate in dist/apdray-*.whl; do
  if [[ $candidate -nt $wheel ]]; then wheel=$candidate; fi
done
if [[ -z $wheel ]]; then
  echo "dist/ has no apdray wheel. Build it, then run ray up again:" >&2
  echo "  pip wheel --no-deps --wheel-dir dist ." >&2
  exit 1
fi

python3 -m venv venv
venv/bin/pip install --quiet "${wheel}[cluster]" "${wanted[@]}"
# A rebuilt wheel has the same version, and pip would keep the old one.
venv/bin/pip install --quiet --force-reinstall --no-deps "$wheel"
if [[ $role == head ]]; then
  venv/bin/pip freeze --exclude apdray >versions.txt
fi

# Ray runs its commands in a shell that reads ~/.bashrc.
line="export PATH=$PWD/venv/bin:\$PATH"
grep -qsxF "$line" ~/.bashrc || echo "$line" >>~/.bashrc
