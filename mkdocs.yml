site_name: wfcr
strict: true
nav:
  - index.md
  - tutorial.md
  - problem.md
  - files.md
  - decisions.md
  - failures.md
  - python.md
  - methods.md
  - exact.md
  - engine.md
  - proofs.md
  - models.md
  - studies.md
  - optimisers.md
  - benchmarks.md
  - architecture.md
  - reference.md
theme: readthedocs
validation:
  anchors: warn
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # a method's options reach its docstring when the class is made
            show_root_heading: true
            show_source: false
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
