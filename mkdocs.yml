# `make docs` builds this into build/site. scripts/manual adds README.md and the references from the code.
site_name: nanorx
site_description: Bit-accurate receivers for molecular communication
site_dir: build/site
use_directory_urls: false  # the pages then also open straight from the folder
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Home: index.md
      - Installing: install.md
      - Glossary: glossary.md
  - Walk-throughs:
      - Check your own RTL: walk-rtl.md
      - A table in firmware: walk-firmware.md
      - From logs to packets: walk-packets.md
      - Python and notebooks: python.md
  - How it works:
      - model.md
      - arithmetic.md
      - tail.md
      - tracking.md
      - packets.md
      - paper.md
  - Designing:
      - design-file.md
      - error-rates.md
      - analysis.md
      - simulation.md
      - impairments.md
      - tuning.md
  - Real data:
      - recordings.md
      - fitting.md
  - Building:
      - core.md
      - boards.md
      - firmware.md
      - arduino.md
      - tables.md
  - Verifying:
      - verification.md
      - proofs.md
      - faults.md
  - Reference:
      - commands.md
      - measured.md
      - reference/commands.md
      - reference/keys.md
  - Contributing:
      - developing.md

theme:
  name: material
  font: false  # nothing is loaded from another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: material/weather-night, name: Dark}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: material/weather-sunny, name: Light}
extra_css: [manual.css]
extra_javascript: [search.js]

markdown_extensions:
  - sane_lists  # a numbered list goes on after a block of code, as on GitHub
  - pymdownx.highlight:
      pygments_lang_class: true
      default_lang: output  # so that manual.css can tell a diagram from a `text` block
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors

hooks: [scripts/manual/hooks.py]
watch: [README.md]

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'  # so that `weight_bits` finds `receiver.weight_bits=3`
  - mkdocstrings:
      handlers:
        python:
          paths: [build/typing]
          options:
            extensions: [scripts/manual/docstrings.py]
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
