#include "dataplane/kernel.h"

#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

bool kernel_request(const char *interface, unsigned long request, struct ifreq *data)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    snprintf(data->ifr_name, sizeof(data->ifr_name), "%s", interface);
    bool ok = ioctl(fd, request, data) == 0;
    int cause = errno;
    close(fd);
    errno = cause;
    return ok;
}

static bool ask_ethtool(const char *interface, void *command)
{
    return kernel_request(interface, SIOCETHTOOL, &(struct ifreq){.ifr_data = command});
}

bool kernel_is_running(const char *interface)
{
    /* IFF_RUNNING follows the carrier by up to a second, so ask the driver if it will say. */
    struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
    struct ifreq data = {0};
    if (ask_ethtool(interface, &link))
        return link.data;
    return kernel_request(interface, SIOCGIFFLAGS, &data) && data.ifr_flags & IFF_RUNNING;
}

static struct addr addr_of_socket(const struct sockaddr *socket)
{
    if (socket && socket->sa_family == AF_INET)
        return addr_of(&((const struct sockaddr_in *)socket)->sin_addr, 4);
    if (socket && socket->sa_family == AF_INET6)
        return addr_of(&((const struct sockaddr_in6 *)socket)->sin6_addr, 16);
    return (struct addr){0};
}

bool kernel_has_address(const char *interface, const struct addr *addr)
{
    struct ifaddrs *all;
    bool found = false;
    if (getifaddrs(&all) != 0)
        return false;
    for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
        struct addr own = addr_of_socket(entry->ifa_addr);
        found |= strcmp(entry->ifa_name, interface) == 0 && addr_equal(&own, addr);
    }
    freeifaddrs(all);
    return found;
}

bool kernel_merges_segments(const char *interface)
{
    struct ethtool_value gro = {.cmd = ETHTOOL_GGRO}, flags = {.cmd = ETHTOOL_GFLAGS};
    return (ask_ethtool(interface, &gro) && gro.data) ||
           (ask_ethtool(interface, &flags) && flags.data & ETH_FLAG_LRO);
}

static bool is_setting_on(const char *family, const char *interface, const char *name)
{
    char path[128], value = '0';
    snprintf(path, sizeof(path), "/proc/sys/net/%s/conf/%s/%s", family, interface, name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool is_on = read(fd, &value, 1) == 1 && value != '0';
    close(fd);
    return is_on;
}

/* Connecting a UDP socket sends nothing: it looks the route up, and a blackhole gives EINVAL. */
static bool has_blackhole_route(const struct addr *addr)
{
    struct sockaddr_in v4 = {.sin_family = AF_INET};
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6};
    bool is_v6 = addr->family == ADDR_V6;
    memcpy(is_v6 ? (void *)&v6.sin6_addr : &v4.sin_addr, addr->octets, addr_len(addr));
    int fd = socket(is_v6 ? AF_INET6 : AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    int result = is_v6 ? connect(fd, (struct sockaddr *)&v6, sizeof(v6))
                       : connect(fd, (struct sockaddr *)&v4, sizeof(v4));
    bool is_blackhole = result != 0 && errno == EINVAL;
    close(fd);
    return is_blackhole;
}

bool kernel_forwards(const char *interface, const struct addr *addr)
{
    /* IPv6 has one switch for all interfaces. */
    bool is_on = addr->family == ADDR_V6 ? is_setting_on("ipv6", "all", "forwarding") &&
                                               !is_setting_on("ipv6", interface, "disable_ipv6")
                                         : is_setting_on("ipv4", interface, "forwarding");
    return is_on && !has_blackhole_route(addr);
}

unsigned kernel_receive_queues(const char *interface)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    ask_ethtool(interface, &channels);
    return MAX(channels.combined_count + channels.rx_count, 1);
}

void kernel_touch_mapping(int socket, size_t len)
{
    struct stat status;
    FILE *maps = fstat(socket, &status) == 0 ? fopen("/proc/self/maps", "re") : NULL;
    if (!maps)
        return;
    char name[48], line[512];
    snprintf(name, sizeof(name), "socket:[%lu]", (unsigned long)status.st_ino);
    while (fgets(line, sizeof(line), maps)) {
        void *start, *end;
        if (!strstr(line, name) || sscanf(line, "%p-%p", &start, &end) != 2)
            continue;
        /* Atomic, because the kernel may be writing there. */
        for (char *page = start; page < (char *)end && page < (char *)start + len;
             page += getpagesize())
            __atomic_fetch_or((volatile char *)page, 0, __ATOMIC_RELAXED);
    }
    fclose(maps);
}

void kernel_note_fds(struct kernel_fds *fds)
{
    for (int fd = 0; fd < KERNEL_FDS_MAX; fd++)
        fds->is_open[fd] = fcntl(fd, F_GETFD) >= 0;
}

int kernel_next_new_fd(const struct kernel_fds *before, int after, bool (*matches)(int fd))
{
    for (int fd = after + 1; fd < KERNEL_FDS_MAX; fd++)
        if (!before->is_open[fd] && matches(fd))
            return fd;
    return -1;
}
