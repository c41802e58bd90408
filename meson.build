project(
  'seam',
  'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DSEAM_VERSION="@0@"'.format(meson.project_version()),
  # MD5 and SHA-256 run per segment and per object; OpenSSL 3's EVP calls would allocate for each.
  '-DOPENSSL_API_COMPAT=0x10101000L',
  '-Wformat=2',
  '-Wmissing-prototypes',
  '-Wshadow',
  '-Wstrict-prototypes',
  '-Wvla',
  '-Wno-format-nonliteral',
  language: 'c',
)
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

subdir('lib')
subdir('app')
subdir('drivers_cfg')
subdir('packaging')
subdir('bench')
subdir('tests')
