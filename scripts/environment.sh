# Enters .venv, which it first fills with the tools for development if need be.
if ! cmp -s scripts/requirements.txt .venv/requirements.txt; then
    python3 -m venv .venv
    .venv/bin/pip install --quiet --disable-pip-version-check -r scripts/requirements.txt
    cp scripts/requirements.txt .venv/
fi
source .venv/bin/activate
