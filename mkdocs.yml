site_name: nexus-coupling
site_description: An open, fast implementation of the Nexus-e energy-system platform
use_directory_urls: false  # so that the built manual opens from a folder, with no server
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false  # loads nothing from outside
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:  # `mkdocs build --strict` fails on each of these
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., interfaces, modules]
          options:
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - index.md
  - tutorial.md
  - net-zero-tutorial.md
  - Using it:
      - concepts.md
      - config.md
      - scenario.md
      - sectors.md
      - data.md
      - europe.md
      - alpine.md
      - results.md
      - loops.md
      - sweeps.md
      - writing-a-module.md
  - The models:
      - market.md
      - hydro.md
      - auction.md
      - nodal-and-redispatch.md
      - optimal.md
      - constraints.md
      - commitment.md
      - policies.md
      - capacities.md
      - strategies.md
      - balancing.md
      - centiv.md
      - adequacy.md
      - capacity-payments.md
      - distiv.md
      - gemel.md
      - cascades.md
      - light-modules.md
  - How good it is:
      - validation.md
      - findings.md
      - performance.md
  - Reference:
      - interfaces.md
      - api/nexus.md
      - api/kit.md
      - api/report.md
      - public-surface.md
