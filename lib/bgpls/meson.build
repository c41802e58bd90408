bgpls_lib = static_library('bgpls', files('nlri.c'), dependencies: base_dep)
bgpls_dep = declare_dependency(link_with: bgpls_lib, dependencies: base_dep)
