#include "speaker.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define CEASE_TIME (2 * SECONDS)

bool speaker_open(struct speaker *speaker, const struct options *options,
                  const struct source *source, struct error *error)
{
    *speaker =
        (struct speaker){.options = options, .source = source, .signals = -1, .quit_at = FOREVER};
    VEC_PUSH(&speaker->jobs, (struct job){.name = "load"});
    VEC_EACH(from, &options->from)
        VEC_PUSH(&speaker->peerings,
                 (struct peering){.speaker = speaker, .from = *from, .socket = -1});
    VEC_EACH(peering, &speaker->peerings) {
        if (!peering_init(peering, error))
            return false;
    }
    return commands_open(speaker, error);
}

void speaker_close(struct speaker *speaker)
{
    VEC_EACH(peering, &speaker->peerings)
        bgp_session_free(&peering->session);
    VEC_FREE(&speaker->peerings);
    VEC_FREE(&speaker->jobs);
    buf_free(&speaker->typed);
    if (speaker->signals >= 0)
        close(speaker->signals);
}

void speaker_stop(struct speaker *speaker, const struct error *failure, uint64_t now)
{
    if (speaker->stop_by)
        return;
    speaker->stop_by = now + CEASE_TIME;
    speaker->has_failed = failure;
    if (failure)
        speaker->failure = *failure;
    VEC_EACH(peering, &speaker->peerings)
        bgp_session_end(&peering->session, &(struct bgp_notification){.error = BGP_CEASE_SHUTDOWN});
}

static bool is_acknowledged(const struct speaker *speaker, size_t job)
{
    VEC_EACH(peering, &speaker->peerings) {
        if (peering->job <= job || speaker->transport->backlog(peering))
            return false;
    }
    return true;
}

static void report_jobs(struct speaker *speaker, uint64_t now)
{
    while (speaker->jobs_reported < speaker->jobs.len &&
           is_acknowledged(speaker, speaker->jobs_reported)) {
        const struct job *job = &speaker->jobs.items[speaker->jobs_reported++];
        printf("sent %s: %" PRIu64 " NLRI, %" PRIu64 " octets, %.3f s\n", job->name, job->nlris,
               job->octets, (double)(now - job->started_at) / SECONDS);
        fflush(stdout);
        if (speaker->options->linger != FOREVER)
            speaker->quit_at = MIN(speaker->quit_at, now + speaker->options->linger * SECONDS);
    }
}

static bool has_sessions(const struct speaker *speaker)
{
    VEC_EACH(peering, &speaker->peerings) {
        if (peering->is_connected && peering->next_hop.family)
            return true;
    }
    return false;
}

bool speaker_tick(struct speaker *speaker, uint64_t now)
{
    if (speaker->stop_by)
        return now < speaker->stop_by && has_sessions(speaker);
    if (!speaker->connect_by)
        speaker->connect_by = now + speaker->options->connect_timeout * SECONDS;

    commands_poll(speaker, now);
    VEC_EACH(peering, &speaker->peerings) {
        if (!speaker->stop_by)
            peering_tick(peering, now);
    }
    if (!speaker->stop_by)
        report_jobs(speaker, now);
    if (now >= speaker->quit_at && speaker->jobs_reported == speaker->jobs.len)
        speaker_stop(speaker, NULL, now);
    return true;
}
