# Sourced by the other scripts: moves to the checkout, and makes .venv if it is missing or out of date.
cd "$(dirname "$0")/.."
if ! cmp -s pyproject.toml .venv/installed.toml; then
    echo "Setting up .venv; this takes a few minutes the first time." >&2
    python=${PYTHON:-python3}
    "$python" -c 'import sys; sys.version_info >= (3, 11) or sys.exit("loadzoo needs Python 3.11 or later. Name one in PYTHON.")'
    [ -x .venv/bin/pip ] || "$python" -m venv .venv
    # The version that the published figures were measured with.
    .venv/bin/python -m pip install --quiet torch==2.13.0
    .venv/bin/python -m pip install --quiet --editable ".[dev]"
    cp pyproject.toml .venv/installed.toml
fi
PATH="$PWD/.venv/bin:$PATH"
