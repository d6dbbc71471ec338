# The manual as a site. `make docs` builds it into site/, with no network.
site_name: phasepath
strict: true
use_directory_urls: false
exclude_docs: /tools/
hooks:
  - docs/tools/outside_files.py
  - docs/tools/api_reference.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The theme's own fonts would be loaded from Google.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search:
      separator: '[\s\-.,()]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
            heading_level: 3
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Home: index.md
  - tutorial.md
  - Your scenario: [scenarios.md, sumo-options.md, importing.md, street-plans.md, dual-rings.md, demand.md, counts.md]
  - Comparing: [studies.md, replay.md, statistics.md, movements.md, figures.md, mfd.md]
  - Signals:
      - controllers.md
      - writing-controllers.md
      - network-controllers.md
      - porting.md
      - signals.md
      - learning.md
      - retiming.md
      - timing-search.md
  - Routes: [writing-routers.md, hyperpaths.md, mdp.md, deadlock.md, parking.md, large-networks.md, solvers.md]
  - Methods and evidence: [methods.md, claims.md, networks.md, public-scenarios.md, network-benchmark.md, benchmarks.md]
  - Reference: [config.md, output.md, reference.md, glossary.md, public.md, architecture.md]
