seam_feed = executable(
  'seam-feed',
  files(
    'commands.c',
    'dpdk.c',
    'kernel.c',
    'main.c',
    'options.c',
    'peering.c',
    'source.c',
    'speaker.c',
  ),
  dependencies: [capture_dep, dataplane_dep, synth_dep],
  install: true,
)
