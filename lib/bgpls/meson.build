bgpls_lib = static_library(
  'bgpls',
  files('build.c', 'check.c', 'decode.c', 'field.c', 'json.c', 'nlri.c', 'table.c'),
  dependencies: base_dep,
)
bgpls_dep = declare_dependency(link_with: bgpls_lib, dependencies: base_dep)
