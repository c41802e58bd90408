unit_suites += {
  'config': {
    'sources': files('samples.c', 'test_errors.c', 'test_files.c', 'test_values.c'),
    'dependencies': [config_dep],
  },
}
