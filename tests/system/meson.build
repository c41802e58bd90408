# Debian's own interpreter is the one that sees Debian's Python packages.
python = find_program('/usr/bin/python3', 'python3', required: get_option('tests'))
if python.found()
  test(
    'system',
    python,
    args: ['-B', '-m', 'pytest', meson.current_source_dir(), '-q'],
    env: {'SEAM_BUILD': meson.project_build_root()},
    suite: 'system',
    is_parallel: false,
    timeout: 1800,
  )
endif
