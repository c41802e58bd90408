collector_needs = [dataplane_dep, ingest_dep, publish_dep, web_dep]
collector_dep = declare_dependency(
  link_with: static_library(
    'collector',
    files('collector.c', 'settings.c'),
    dependencies: collector_needs,
  ),
  include_directories: include_directories('..'),
  dependencies: collector_needs,
)

seamd = executable(
  'seamd',
  files('main.c'),
  dependencies: [collector_dep, dependency('libsystemd')],
  install: true,
)
