net_needs = [base_dep, dependency('libcrypto')]
net_lib = static_library(
  'net',
  files('checksum.c', 'timer.c'),
  dependencies: net_needs,
)
net_dep = declare_dependency(link_with: net_lib, dependencies: net_needs)
