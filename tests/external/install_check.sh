#!/usr/bin/env bash
# Installs shsc in each way that the manual gives, from a copy of the working tree, and tests the Python
# package there. Every build shares target/, and those that only have to start are not optimised.
set -euo pipefail
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=$root/target PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_QUIET=1

mkdir "$scratch/repository"
git ls-files -z --cached --others --exclude-standard |
    tar --null --files-from=- --ignore-failed-read -cf - | tar -C "$scratch/repository" -xf -
git -C "$scratch/repository" init --quiet
git -C "$scratch/repository" add --all
git -C "$scratch/repository" -c user.name=test -c user.email=test@example.invalid commit --quiet --message copy
url=file://$scratch/repository
cd "$scratch"

echo "cargo install --git"
CARGO_PROFILE_DEV_OPT_LEVEL=0 cargo install --quiet --git "$url" --locked --debug --root cargo
cargo/bin/shsc check "$root/examples/spring.shs"

python3 -m venv venv
pip=$scratch/venv/bin/pip

echo "pip install git+URL"
MATURIN_PEP517_ARGS="--config profile.release.package.shsc.opt-level=0" "$pip" install "git+$url"
venv/bin/shsc check "$root/examples/spring.shs"
"$pip" uninstall --yes shsc

echo "pip install ."
(cd "$root" && "$pip" install . && "$pip" wheel --no-deps --wheel-dir "$scratch/wheels" .)
venv/bin/python -c 'import shsc, sys; shsc.check(sys.argv[1])' "$root/examples/spring.shs"
"$pip" uninstall --yes shsc

echo "a wheel, without Rust"
cp -r "$root/python/tests" "$root/python/examples" .
PATH=$scratch/venv/bin pip install wheels/*.whl --requirement tests/requirements.txt
PATH=$scratch/venv/bin python -m pytest --quiet tests
