# The checks of `make lint`, with the tools in .venv, whose versions constraints.txt pins. `make hooks` turns them on.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --force-exclude --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, markdown]
      - id: mypy
        name: mypy
        entry: make types
        language: system
        types: [python]
        exclude: ^(benchmarks|docs|examples|tests)/
        pass_filenames: false
