unit_suites += {'base': {'sources': files('test_base.c'), 'dependencies': [base_dep]}}
