# `./dev site` builds the manual with this. A broken link or a page that is not listed fails it.
site_name: coverage_planner
docs_dir: ../docs
site_dir: ../.dev/site
strict: true
use_directory_urls: false
extra_css: [manual.css]
hooks: [site_pages.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [pymdownx.superfences, toc: {permalink: true, toc_depth: 3}]
nav:
  - Start: index.md
  - Tutorials: [tutorials/1-first-plan.md, tutorials/2-the-node.md, tutorials/3-nav2.md, tutorials/4-receiver-study.md, tutorials/5-drone.md]
  - Concepts: [concepts.md, method.md, limits.md]
  - Guides: [library.md, sight.md, sites.md, goals.md, tracks.md, routes.md, trips.md, files.md, tables.md, missions.md, vehicle.md, trips-on-board.md, gps.md, nav2.md, troubleshooting.md]
  - Reference: [api.md, ros.md, flags.md, benchmarks.md, architecture.md]
not_in_nav: source/*
