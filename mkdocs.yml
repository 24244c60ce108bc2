site_name: greencrab
site_description: How many traps of which kind to set against European green crab, when, and what that buys
site_dir: out/manual
use_directory_urls: false # So that the pages open from a folder, with no server.
theme: { name: readthedocs, highlightjs: false, navigation_depth: 2 }
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, toc: { permalink: true }]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_options: { warnings: false }
            extensions: [scripts/manual/docstrings.py:Descriptions]
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            filters: ["!^_", "!^model_"]
hooks: [scripts/manual/docstrings.py]
extra_css: [tables.css]
nav:
  - Start: index.md
  - Managers: [tutorials/first-plan.md, app.md, records.md, planning.md, advise.md, region.md, scenarios.md, reference-points.md]
  - RL researchers: [environment.md, policies.md, sweeps.md, benchmark.md]
  - Modellers: [fitting.md, model.md, validation.md, forecasts.md]
  - Contributors: [contributing.md, architecture.md, api.md]
validation: { omitted_files: warn, anchors: warn, unrecognized_links: warn }
