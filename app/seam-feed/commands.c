/* Commands, from standard input and from signals. */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "speaker.h"

#define COMMAND_MAX 200

bool commands_open(struct speaker *speaker, struct error *error)
{
    sigset_t commands;
    sigemptyset(&commands);
    sigaddset(&commands, SIGINT);
    sigaddset(&commands, SIGTERM);
    sigaddset(&commands, SIGUSR1);
    sigaddset(&commands, SIGUSR2);
    sigprocmask(SIG_BLOCK, &commands, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTTIN, SIG_IGN); /* in the background, reading the terminal must not stop us */

    speaker->signals = signalfd(-1, &commands, SFD_NONBLOCK | SFD_CLOEXEC);
    speaker->has_stdin = speaker->signals != STDIN_FILENO;
    return speaker->signals >= 0 || error_set(error, "cannot take signals: %s", strerror(errno));
}

static bool plan_link(const struct speaker *speaker, const char *verb, const char *number,
                      struct job *job, struct error *error)
{
    uint64_t links = synth_count(speaker->source->network).edges, link = 1;
    if (!links)
        return error_set(error, "%s: the network has no inter-AS link", verb);
    if (number && (!text_parse_decimal(number, links, &link) || !link))
        return error_set(error, "%s: expected a link from 1 to %" PRIu64, verb, links);
    snprintf(job->name, sizeof(job->name), "%s %" PRIu64, verb, link);
    job->how.part = SYNTH_ONE_HALF_LINK;
    job->how.inter_as_link = link - 1;
    return true;
}

static bool plan(struct speaker *speaker, const char *verb, const char *number, struct job *job,
                 struct error *error)
{
    bool is_for_link = strcmp(verb, "fail") == 0 || strcmp(verb, "restore") == 0;
    bool is_announce = strcmp(verb, "announce") == 0, is_churn = strcmp(verb, "churn") == 0;
    bool is_withdraw = strcmp(verb, "withdraw") == 0;
    if (!is_for_link && (number || !(is_announce || is_churn || is_withdraw)))
        return error_set(error,
                         "expected fail [N], restore [N], churn, withdraw, announce or quit");
    if (!speaker->source->network && !is_announce)
        return error_set(error, "%s: a capture can only be announced", verb);

    speaker->generation += is_churn;
    job->how.generation = speaker->generation;
    job->how.withdraw = is_withdraw || strcmp(verb, "fail") == 0;
    snprintf(job->name, sizeof(job->name), "%s", verb);
    return !is_for_link || plan_link(speaker, verb, number, job, error);
}

static void obey(struct speaker *speaker, const char *verb, const char *number, uint64_t now)
{
    struct job job = {.nlris = 0};
    struct error error;
    if (strcmp(verb, "quit") == 0)
        speaker->quit_at = now;
    else if (plan(speaker, verb, number, &job, &error))
        VEC_PUSH(&speaker->jobs, job);
    else
        log_error("%s", error.text);
}

static void end_command(struct speaker *speaker, uint64_t now)
{
    char line[COMMAND_MAX + 1], *rest;
    snprintf(line, sizeof(line), "%s", buf_string(&speaker->typed));
    speaker->typed.len = 0;
    const char *verb = strtok_r(line, " \t\r", &rest);
    if (verb)
        obey(speaker, verb, strtok_r(NULL, " \t\r", &rest), now);
}

static void poll_stdin(struct speaker *speaker, uint64_t now)
{
    char text[4096];
    if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) != 1)
        return;
    ssize_t len = read(STDIN_FILENO, text, sizeof(text));
    for (ssize_t i = 0; i < len; i++) {
        if (text[i] == '\n')
            end_command(speaker, now);
        else if (speaker->typed.len < COMMAND_MAX)
            buf_putc(&speaker->typed, text[i]);
    }
    /* EIO is the terminal's answer while we are in the background. */
    if (len == 0 || (len < 0 && errno != EIO && errno != EAGAIN)) {
        end_command(speaker, now);
        speaker->has_stdin = false;
    }
}

void commands_poll(struct speaker *speaker, uint64_t now)
{
    for (struct signalfd_siginfo info; read(speaker->signals, &info, sizeof(info)) > 0;) {
        if (info.ssi_signo == SIGUSR1 || info.ssi_signo == SIGUSR2)
            obey(speaker, info.ssi_signo == SIGUSR1 ? "fail" : "restore", NULL, now);
        else
            speaker_stop(speaker, NULL, now);
    }
    if (speaker->has_stdin)
        poll_stdin(speaker, now);
}
