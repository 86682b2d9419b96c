site_name: fastfleet
site_dir: build/manual
use_directory_urls: false  # So that the pages also open from disk.

theme:
  name: readthedocs
  highlightjs: false  # Pygments does it when the site is built.
extra_css: [manual.css]

nav:
  - Home: index.md
  - Guide:
      - guide/tutorial.md
      - guide/scaling.md
      - guide/benchmark.md
      - guide/backend.md
      - guide/owner.md
      - guide/glossary.md
  - Reference:
      - reference/api.md
      - reference/commands.md
      - reference/files.md
      - reference/model.md
      - reference/fleets.md
      - reference/timetables.md
      - reference/live.md
      - reference/cells.md
      - reference/market.md
      - reference/life.md
      - reference/policies.md
      - reference/bound.md
      - reference/studies.md
      - reference/benchmarks.md
      - reference/formats.md
      - reference/architecture.md
  - Measurements:
      - results.md
      - performance.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

hooks: [tools/manual_hooks.py]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # tests/test_docstrings.py holds the docstrings to the signatures.
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            extensions: [tools/manual_signatures.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
