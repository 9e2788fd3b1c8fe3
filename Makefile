PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DOCS_INSTALLED := .venv/.docs-installed
PEERS := .venv/peers
ONLINE_PEERS := .venv/online-peers
LOWEST ?= .venv/lowest
# A version of torch for test-lowest, in place of its lower bound.
TORCH ?=
BENCHMARKS ?= evaluation verdict seeds detectors loading fleet leaderboard decays bundles online streaming classical startup usad_batch long_data

.PHONY: run test test-slow test-lowest test-browser test-download lint types hooks docs install benchmark results

run: $(INSTALLED)
	$(BIN)/python train.py $(ARGS)

test: $(INSTALLED)
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

test-slow: $(INSTALLED)
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m slow $(ARGS)

test-browser: $(INSTALLED)
	$(BIN)/python -m pytest -m browser $(ARGS)

test-download: $(INSTALLED)
	$(BIN)/python -m pytest -m download $(ARGS)

# pip leaves what already satisfies the constraints, so a changed bound or TORCH takes effect at once.
test-lowest:
	test -x $(LOWEST)/bin/python || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tests/lowest_versions.py $(if $(TORCH),torch==$(TORCH)) >$(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install -c $(LOWEST)/constraints.txt -e '.[dev]'
	$(LOWEST)/bin/python -m pytest -n auto --maxprocesses 4 $(ARGS)

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the checkout under its import name, hence the link.
types: $(INSTALLED)
	links=$$(mktemp -d) && trap 'rm -r "$$links"' EXIT && ln -s "$(CURDIR)" "$$links/tsadlab" && cd "$$links" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file tsadlab/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" \
	-p tsadlab.evaluation -p tsadlab.data -p tsadlab.models -p tsadlab.pipeline \
	-m tsadlab.train -m tsadlab.evaluate -m tsadlab.fetch -m tsadlab.inspect_table -m tsadlab.stream -m tsadlab.tune -m tsadlab.moved_modules

hooks: $(INSTALLED)
	$(BIN)/pre-commit install

# The theme warns of MkDocs 2, which the extra rules out. ruff lays out the signatures.
docs: $(DOCS_INSTALLED)
	PATH="$(CURDIR)/$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict $(ARGS)

benchmark: $(PEERS)/.installed $(if $(filter online,$(BENCHMARKS)),$(ONLINE_PEERS)/.installed)
	for name in $(BENCHMARKS); do $(PEERS)/bin/python benchmarks/$$name.py $(ARGS) || exit; done

results: $(INSTALLED)
	$(BIN)/python docs/generate_results.py $(SWEEP)
	$(BIN)/python docs/generate_citations.py

install: $(INSTALLED)

# granite-tsfm comes without its own pins, which would lower torch and scikit-learn.
$(INSTALLED): pyproject.toml constraints.txt __init__.py
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -c constraints.txt -e '.[dev,chronos]' datasets deprecated
	$(BIN)/python -m pip install -c constraints.txt --no-deps granite-tsfm
	touch $@

$(DOCS_INSTALLED): $(INSTALLED)
	$(BIN)/python -m pip install -c constraints.txt -e '.[docs]'
	touch $@

$(PEERS)/.installed: pyproject.toml benchmarks/peers.txt
	test -x $(PEERS)/bin/python || $(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install $$(grep '^torch==' constraints.txt) -r benchmarks/peers.txt -e .
	$(PEERS)/bin/python -m pip install --no-deps TSB-AD==1.5 PATE==0.1.1
	touch $@

$(ONLINE_PEERS)/.installed: benchmarks/online_peers.txt
	test -x $(ONLINE_PEERS)/bin/python || $(PYTHON) -m venv $(ONLINE_PEERS)
	$(ONLINE_PEERS)/bin/python -m pip install -r benchmarks/online_peers.txt
	$(ONLINE_PEERS)/bin/python -m pip install --no-deps streamad==0.3.1 libspot==3.1.0
	touch $@
