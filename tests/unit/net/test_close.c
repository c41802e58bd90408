#include "rig.h"

static void establish(void)
{
    START();
    HANDSHAKE();
}

TestSuite(close, .init = establish, .fini = rig_stop, .timeout = 60);

static void close_now(void)
{
    tcp_close(rig.conn);
    advance(0);
}

static void expect_gone(void)
{
    cr_assert_eq(metric("seam_tcp_connections") + metric("seam_net_next_hops"), 0);
    cr_assert_eq(net_next_poll(rig.stack), TIMER_NEVER);
}

Test(close, ours_first_then_time_wait)
{
    close_now();
    EXPECT(FIN | ACK, 1, 1, 0);
    cr_assert_eq(tcp_closing_count(rig.stack), 1);
    SEND(ACK, 1, 2, 100);
    EXPECT(ACK, 2, 101, 0);
    cr_assert_eq(tcp_closing_count(rig.stack), 0);
    for (int i = 0; i < 2; i++) {
        SEND(FIN | ACK, 101, 2);
        EXPECT(ACK, 2, 102, 0);
        advance(59 * SECONDS);
    }
    cr_assert_eq(metric("seam_tcp_connections"), 1);
    advance(SECONDS);
    expect_gone();
    cr_assert(rig.received == 0 && rig.end == NOT_CLOSED);
}

Test(close, theirs_first)
{
    SEND(FIN | ACK, 1, 1, 100);
    cr_assert(rig.received == 100 && rig.end == TCP_END_CLOSED);
    EXPECT(FIN | ACK, 1, 102, 0);
    advance_until_sent();
    EXPECT(FIN | ACK, 1, 102, 0);
    SEND(ACK, 102, 2);
    expect_gone();
}

Test(close, both_at_once)
{
    close_now();
    next_segment();
    SEND(FIN | ACK, 1, 1);
    EXPECT(ACK, 2, 2, 0);
    SEND(ACK, 2, 2);
    advance(60 * SECONDS);
    EXPECT_SILENCE();
    expect_gone();
}

Test(close, a_later_syn_ends_time_wait)
{
    close_now();
    SEND(FIN | ACK, 1, 2);
    last_segment();
    SEND(SYN);
    EXPECT(ACK, 2, 2, 0);
    rig.peer_initial += 1000;
    HANDSHAKE();
}

Test(close, last_words_arrive_even_from_a_paused_reader)
{
    rig.appetite = 0;
    SEND(ACK, 1, 1, 1000);
    app_write(21);
    close_now();
    last_segment();
    advance_until_sent();
    EXPECT(FIN | PSH | ACK, 1, 1001, 21);
    cr_assert_eq(metric("seam_tcp_reassembly_bytes"), 0);
}

Test(close, an_orphan_does_not_wait_for_ever)
{
    SEND(ACK, 1, 1, .window = SHUT);
    app_write(21);
    close_now();
    for (int i = 0; i < 400; i++) {
        advance(SECONDS);
        SEND(ACK, 1, 1, .window = SHUT);
    }
    expect_gone();

    establish();
    close_now();
    SEND(ACK, 1, 2);
    advance(60 * SECONDS);
    expect_gone();
}

Test(close, a_reset_is_told_from_a_close)
{
    SEND(RST, 1);
    cr_assert_eq(rig.end, TCP_END_RESET);
    cr_assert_str_eq(tcp_end_text(rig.end), "connection reset by the peer");
    EXPECT_SILENCE();
    expect_gone();
}

static void abort_now(void)
{
    tcp_abort(rig.conn);
}

Test(close, a_handler_may_abort_in_mid_burst)
{
    static struct wire_frame burst[2];
    for (size_t i = 0; i < ARRAY_LEN(burst); i++)
        build_step(&burst[i], &(struct step){ACK, 1 + i * 100, 1, .len = 100});
    rig.on_receive = abort_now;
    inject(burst, ARRAY_LEN(burst), 0);
    cr_assert(rig.received == 100 && rig.end == NOT_CLOSED);
    cr_assert(last_segment().flags & RST);
    expect_gone();
}

Test(close, orphans_are_bounded)
{
    struct tcp_conn *first = rig.conn;
    for (int i = 0; i < 16400; i++) {
        rig.peer_port++;
        SEND(SYN);
        rig.read_count = rig.sent_count - 1;
        rig.our_initial = wire_read(&rig.sent[rig.read_count++ % MAX_SENT]).tcp.seq;
        SEND(ACK, 1, 1);
        tcp_close(rig.conn);
    }
    tcp_abort(first);
    advance(0);
    cr_assert_eq(metric("seam_tcp_connections"), 16384);
}
