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
            show_labels: false
            filters: ["!^_", "!^model_", "!^ADDED$"]
hooks: [scripts/manual/docstrings.py]
extra_css: [tables.css]
nav:
  - Start: index.md
  - Tutorials: [tutorials/first-plan.md, tutorials/first-agent.md, tutorials/first-coast.md]
  - How to, for managers: [app.md, records.md, stations.md, planning.md, advise.md, impact.md, region.md]
  - How to, for researchers: [environment.md, experiments.md, policies.md, coast.md, sweeps.md]
  - How to, for modellers: [fitting.md, forecasts.md, reference-points.md, contributing.md]
  - Reference: [scenarios.md, model.md, priors.md, formats.md, architecture.md, api.md]
  - Validation: [validation.md, benchmark.md, reproduction.md]
validation: { omitted_files: warn, anchors: warn, unrecognized_links: warn }
