# The manual as a site: `nox -s docs` builds it, and `nox -s docs -- serve` shows it.
site_name: nudd-hw
site_description: Dynamical decoupling for real qubits
strict: true
use_directory_urls: false  # So that the pages also open from a disk. Only the search needs a server.
hooks: [docs/site/api_reference.py, docs/site/linked_files.py]
exclude_docs: |
  /site/*.py
  __pycache__/
extra_css: [site/manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Nothing is loaded from another host. A `repo_url` or a web font would be.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # The anchors of a git host

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/.]+'  # So that "cycles" finds `sequence.cycles`
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              # Griffe does not see a pydantic model's fields as arguments. tests/product/test_docstrings.py does.
              warn_missing_types: false
              warn_unknown_params: false
            docstring_section_style: list
            extensions: [docs/site/doctests.py]
            heading_level: 2
            inherited_members: true
            line_length: 80
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start here: index.md
  - Learn by example:
      - Tutorial: examples/tutorial.ipynb.md  # Made from the notebook by docs/site/linked_files.py
      - An NV lab: example-nv.md
      - A transmon lab: example-transmon.md
      - IBM's machines: example-ibm.md
      - Reproducing the paper: example-theory.md
  - Choose a sequence:
      - spectrum.md
      - recommend.md
      - compare.md
      - error-budget.md
      - orders.md
      - design.md
      - real-pulses.md
      - chips.md
  - Play it:
      - schedules.md
      - experiments.md
      - AWGs:
          - awg.md
          - instruments.md
      - Real-time controllers:
          - controllers.md
          - qblox.md
          - zurich.md
          - pulse-streamer.md
      - Qiskit and OpenQASM:
          - qiskit.md
          - qiskit-pulse.md
          - openpulse.md
  - Simulate it:
      - dry-runs.md
      - noise.md
      - ideal-model.md
      - long-runs.md
  - Fit your data:
      - fitting.md
      - data-files.md
  - Look up:
      - conventions.md
      - files.md
      - pitfalls.md
      - methods.md
      - benchmarks.md
  - Python:
      - api.md
      - Reference: []  # Filled by docs/site/api_reference.py
  - Work on nudd-hw:
      - CONTRIBUTING.md
      - architecture.md
