unit_suites += {
  'synth': {'sources': files('test_synth.c'), 'dependencies': [synth_dep, bgpls_octets]},
}
