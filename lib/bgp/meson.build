bgp_lib = static_library(
  'bgp',
  files('fault.c', 'message.c', 'notification.c', 'open.c', 'session.c', 'update.c'),
  dependencies: base_dep,
)
bgp_dep = declare_dependency(link_with: bgp_lib, dependencies: base_dep)
