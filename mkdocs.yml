# `make docs` builds the site. docs/site_hooks.py adds the pages that are not in docs/.
site_name: tsadlab
site_description: Time-series anomaly detectors in PyTorch, with a verdict on whether they really work
# The pages also open from a folder. Only the search needs a server.
use_directory_urls: false
hooks: [docs/site_hooks.py]
watch: [README.md, CONTRIBUTING.md]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: |
  /tables/
  /source/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - First steps: [words.md, tutorial.md, running.md, results.md]
  - Using it:
      - verdict.md
      - python.md
      - own_data.md
      - own_detector.md
      - training.md
      - sweeps.md
      - tuning.md
      - wandb.md
      - experiments.md
      - reports.md
      - paper.md
      - alarms.md
      - streaming.md
  - Methods and data: [protocols.md, auto.md, detectors.md, deep.md, classical.md, online.md, pretrained.md, data.md, speed.md, citations.md]
  # A page for each package, with the names in its `__all__`.
  - API reference:
      - api/tsadlab.pipeline.md
      - api/tsadlab.evaluation.md
      - api/tsadlab.evaluation.verdict.md
      - api/tsadlab.data.md
      - api/tsadlab.models.md
      - api/tsadlab.models.classical.md
      - api/tsadlab.models.online.md
      - api/tsadlab.models.online.toolkit.md
      - api/tsadlab.models.pretrained.md
      - api/tsadlab.stream.md
  - Development: [architecture.md, contributing.md]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]

# So that a page reads as it does on the repository's host.
markdown_extensions:
  - pymdownx.escapeall
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            filters: ["!^_"]
            inherited_members: [update, replay]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            signature_crossrefs: true
            line_length: 100
