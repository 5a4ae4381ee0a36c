# The manual with its API reference: `mkdocs build --strict` writes it to build/site.
site_name: bnbsdp
site_dir: build/site
use_directory_urls: false  # so that the pages open from the disk
watch: [bnbsdp, README.md]
hooks: [scripts/site_links.py]

nav:
  - index.md
  - Manual: [concepts.md, examples.md, command-line.md, python-api.md, pulp.md, libraries.md, formats.md, modelling.md,
             bounds.md, long-runs.md, certificates.md, graphs.md, sdp.md, limits.md, benchmarks.md, changelog.md]
  - API reference: [reference/index.md, reference/models.md, reference/solving.md, reference/plug-ins.md,
                    reference/bounds.md, reference/graphs.md, reference/sdp.md, reference/proof.md]
  - Internals: [internals/architecture.md, internals/presolve.md, internals/search.md, internals/mathematics.md,
                internals/partitions.md, internals/runs.md, internals/certificates.md, internals/readers.md,
                internals/comparison.md, internals/graphs.md, internals/sdp-solver.md, internals/testing.md]

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched; Pygments does the job in the build
extra_css: [site.css]

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            line_length: 88
            members: false  # the docstring of a class lists its fields; a page names the methods to show
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
