notation_dep = declare_dependency(sources: files('notation.c'), include_directories: '.')
