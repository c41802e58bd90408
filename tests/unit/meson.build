# Each folder adds its Criterion suite: a name, with its sources and dependencies.
unit_suites = {}

subdir('notation')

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

foreach name, suite : unit_suites
  program = executable(
    'test-' + name,
    suite['sources'],
    dependencies: [criterion, suite['dependencies']],
  )
  test(name, program, suite: 'unit', timeout: 300)
endforeach
