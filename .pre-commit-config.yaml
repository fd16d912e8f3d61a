repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff check, ruff format and mypy, as in CI
        entry: .ci/lint
        language: script
        types_or: [python, toml]
        pass_filenames: false
