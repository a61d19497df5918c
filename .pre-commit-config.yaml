# The hooks run the tools of the project's own environment, so that they agree with CI.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the import contracts
        entry: python scripts/run.py lint
        language: system
        types: [python]
        pass_filenames: false
