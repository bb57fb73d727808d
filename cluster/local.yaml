# Ray's autoscaler with its local provider, whose nodes are processes on this machine.
# local.py starts it, and fills in the head's address and its own options.
cluster_name: apdray-local
max_workers: 2
upscaling_speed: 10
idle_timeout_minutes: 0.5

provider:
  # As `type: fake_multinode` it would need a file of defaults that Ray's wheel leaves out.
  type: external
  module: ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider
  use_node_id_as_ip: true
  disable_node_updaters: true
  disable_launch_config_check: true

head_node_type: ray.head.default # the provider knows the head by this name
available_node_types:
  ray.head.default:
    resources: {CPU: 0}
    node_config: {}
    max_workers: 0
  worker:
    resources: {CPU: 1, object_store_memory: 536870912}
    node_config: {}
    min_workers: 0
    max_workers: 2

# Ray requires these keys, and only `ray up` would fill them in.
auth: {}
docker: {}
file_mounts: {}
cluster_synced_files: []
file_mounts_sync_continuously: false
rsync_exclude: []
rsync_filter: []
initialization_commands: []
setup_commands: []
head_setup_commands: []
worker_setup_commands: []
head_start_ray_commands: []
worker_start_ray_commands: []
