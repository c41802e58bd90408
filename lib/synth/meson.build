synth_lib = static_library(
  'synth',
  files('figure1.c', 'generate.c', 'network.c', 'stream.c'),
  dependencies: bgpls_dep,
)
synth_dep = declare_dependency(link_with: synth_lib, dependencies: bgpls_dep)
