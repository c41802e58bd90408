# A second Elastic Network Adapter of an EC2 instance.
# Not tried on hardware: this file has only passed `seamd --check`.
#
#   apt install librte-net-ena23
#   seam-host-setup --no-iommu 0000:00:06.0
#
# Leave --no-iommu out on a metal instance. The address is the one that the VPC gave the interface,
# and the gateway is the subnet's first host.
router-id: 192.0.2.10
local-as: 65000
dataplane:
  worker-cpus: [1]
  control-cpu: 0
  hugepages: on
ports:
  - device: "0000:00:06.0"
    addresses: [192.0.2.10/24]
    gateways: [192.0.2.1]
    mtu: 9001
    ring-size: 4096
neighbors:
  - address: 192.0.2.21
    remote-as: 65001
