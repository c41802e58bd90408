# A library may depend only on those above it.
lib_include = include_directories('.')

subdir('base')
subdir('config')
subdir('net')
subdir('bgp')
subdir('bgpls')
subdir('topo')
subdir('ingest')
subdir('dataplane')
subdir('publish')
subdir('capture')
subdir('synth')
