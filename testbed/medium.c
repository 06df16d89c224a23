/* The air between two mac80211_hwsim radios. Each try of a data frame from radio 0 arrives with a
 * known chance, and everything else always arrives.
 *
 *     medium LOG
 *
 * LOG gets a line for each stage of such a frame: monotonic time, phy, MCS (or place among the
 * 802.11a rates), streams, width, guard, attempts, successes. SIGUSR1 makes the channel worse by
 * two places, and SIGUSR2 mends it. */
#define _GNU_SOURCE
#include <linux/genetlink.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

/* The numbers of hwsim's netlink protocol. */
enum { REGISTER = 1, FRAME, STATUS };
enum { RECEIVER = 1, SENDER, BODY, FLAGS, RX_RATE, SIGNAL, CHAIN, COOKIE, FREQUENCY = 19,
       CHAIN_FLAGS = 21, ATTRIBUTES = 32 };
enum { NO_ACK = 2, ACKED = 4 };
enum { HT = 8, MHZ_40 = 32, SHORT_GUARD = 128, VHT = 256, MHZ_80 = 512 };
enum { STAGES = 4, HEADERS = NLMSG_HDRLEN + GENL_HDRLEN, REQUEST_DECLINED = 37 };

struct stage { int8_t index; uint8_t tries; };
struct __attribute__((packed)) stage_flags { int8_t index; uint16_t flags; };
struct rate { const char *phy; int place, streams, width_mhz, guard_ns; };

static int netlink, family;
static volatile sig_atomic_t places_lost;
static union { struct nlmsghdr header; char bytes[65536]; } in, out;
static struct nlattr *found[ATTRIBUTES];

static void begin(int type, int command) {
    out.header = (struct nlmsghdr){HEADERS, type, NLM_F_REQUEST, 0, 0};
    *(struct genlmsghdr *)NLMSG_DATA(&out.header) = (struct genlmsghdr){command, 1, 0};
}

static void put(int type, const void *data, int length) {
    struct nlattr *attribute = (void *)(out.bytes + out.header.nlmsg_len);
    *attribute = (struct nlattr){NLA_HDRLEN + length, type};
    memcpy(attribute + 1, data, length);
    out.header.nlmsg_len += NLA_ALIGN(attribute->nla_len);
}

static void put_number(int type, uint32_t number) { put(type, &number, sizeof number); }

static void finish(void) {
    if (send(netlink, &out, out.header.nlmsg_len, 0) < 0) perror("medium: send");
}

/* The next message's command, or 0 if there is none. */
static int receive(void) {
    if (recv(netlink, &in, sizeof in, 0) < 0 || in.header.nlmsg_type == NLMSG_ERROR) return 0;
    memset(found, 0, sizeof found);
    for (unsigned at = HEADERS; at < in.header.nlmsg_len;) {
        struct nlattr *attribute = (void *)(in.bytes + at);
        int type = attribute->nla_type & NLA_TYPE_MASK;
        if (type < ATTRIBUTES) found[type] = attribute;
        at += NLA_ALIGN(attribute->nla_len);
    }
    return ((struct genlmsghdr *)NLMSG_DATA(&in.header))->cmd;
}

static void *value(int type) { return found[type] + 1; }

static struct rate rate_of(int index, int flags) {
    int width_mhz = flags & MHZ_80 ? 80 : flags & MHZ_40 ? 40 : 20;
    int guard_ns = flags & SHORT_GUARD ? 400 : 800;
    if (flags & VHT) return (struct rate){"vht", index % 16, index / 16 + 1, width_mhz, guard_ns};
    if (flags & HT) return (struct rate){"ht", index % 8, index / 8 + 1, width_mhz, guard_ns};
    return (struct rate){"ofdm", index, 1, 20, 800};
}

/* Width and guard matter a little, so that a rate mistaken for its sibling shows. */
static double chance(struct rate rate) {
    static const double by_place[] = {1, .99, .96, .92, .85, .70, .45, .20, .05};
    unsigned place = rate.place + 2 * (rate.streams - 1) + places_lost;
    if (place >= sizeof by_place / sizeof *by_place) return 0;
    double by_width = rate.width_mhz == 80 ? .94 : rate.width_mhz == 40 ? .97 : 1;
    return by_place[place] * by_width * (rate.guard_ns == 400 ? .95 : 1);
}

/* Goes through the retry chain, notes the tries in `used`, and says whether the frame arrived. */
static int try_chain(struct stage *used, FILE *log) {
    struct stage *chain = value(CHAIN);
    struct stage_flags *flags = value(CHAIN_FLAGS);
    struct timespec now;
    int arrived = 0;
    clock_gettime(CLOCK_MONOTONIC, &now);
    for (int k = 0; k < STAGES && !arrived && chain[k].index >= 0 && chain[k].tries; k++) {
        struct rate rate = rate_of(chain[k].index, flags[k].flags);
        used[k].index = chain[k].index;
        for (; !arrived && used[k].tries < chain[k].tries; used[k].tries++)
            arrived = drand48() < chance(rate);
        fprintf(log, "%ld.%09ld %s %d %d %d %d %d %d\n", now.tv_sec, now.tv_nsec, rate.phy,
                rate.place, rate.streams, rate.width_mhz, rate.guard_ns, used[k].tries, arrived);
    }
    fflush(log);
    return arrived;
}

static void carry(FILE *log) {
    uint8_t *frame = value(BODY), *sender = value(SENDER);
    uint32_t flags = *(uint32_t *)value(FLAGS);
    struct stage used[STAGES] = {{-1, 0}, {-1, 0}, {-1, 0}, {-1, 0}};
    int is_unicast_data = (frame[0] & 0x4c) == 0x08 && !(frame[4] & 1), arrived = 1;
    if (sender[4] == 0 && is_unicast_data && !(flags & NO_ACK))
        arrived = try_chain(used, log);
    else
        used[0] = (struct stage){((struct stage *)value(CHAIN))->index, 1};

    /* hwsim reports no rate for an aggregate, so every ADDBA response becomes a refusal. */
    if (frame[0] == 0xd0 && frame[24] == 3 && frame[25] == 1) frame[27] = REQUEST_DECLINED;
    if (arrived) {
        uint8_t receiver[6] = {0x42, 0, 0, 0, !sender[4], 0};
        begin(family, FRAME);
        put(RECEIVER, receiver, sizeof receiver);
        put(BODY, frame, found[BODY]->nla_len - NLA_HDRLEN);
        put_number(RX_RATE, 0);
        put_number(SIGNAL, -50);
        put(FREQUENCY, value(FREQUENCY), 4);
        finish();
    }
    begin(family, STATUS);
    put(SENDER, sender, 6);
    put_number(FLAGS, flags | (arrived && !(flags & NO_ACK) ? ACKED : 0));
    put_number(SIGNAL, -50);
    put(CHAIN, used, sizeof used);
    put(COOKIE, value(COOKIE), 8);
    finish();
}

static void change_channel(int number) { places_lost = number == SIGUSR1 ? 2 : 0; }

int main(int count, char **arguments) {
    FILE *log = count == 2 ? fopen(arguments[1], "w") : NULL;
    int buffer_bytes = 32 << 20;
    if (!log) return fputs("usage: medium LOG\n", stderr), 2;
    signal(SIGUSR1, change_channel);
    signal(SIGUSR2, change_channel);
    netlink = socket(AF_NETLINK, SOCK_RAW, NETLINK_GENERIC);
    setsockopt(netlink, SOL_SOCKET, SO_RCVBUFFORCE, &buffer_bytes, sizeof buffer_bytes);
    begin(GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
    put(CTRL_ATTR_FAMILY_NAME, "MAC80211_HWSIM", sizeof "MAC80211_HWSIM");
    finish();
    if (!receive()) return fputs("medium: mac80211_hwsim is not loaded\n", stderr), 2;
    family = *(uint16_t *)value(CTRL_ATTR_FAMILY_ID);
    begin(family, REGISTER);
    finish();
    for (;;)
        if (receive() == FRAME) carry(log);
}
