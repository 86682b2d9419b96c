/* Threads that share the passes of one run. A pass takes microseconds, so they wait by spinning. */
#ifndef FASTFLEET_TEAM_H
#define FASTFLEET_TEAM_H

#include "compiler.h"

enum { MOST_PARTS = 64 };
typedef void (*Task)(void *context, int part);

#ifndef __STDC_NO_ATOMICS__
#include <stdatomic.h>

typedef struct {
    int parts;
    Task task;
    void *context;
    atomic_uint pass, finished, dismissed;
    atomic_uint claimed[MOST_PARTS]; /* The latest pass in which each part was taken up. */
} Team;

static inline void wait_a_little(unsigned *spins) {
    if (++*spins < 2000) pause_briefly();
    else yield_processor();
}

/* A thread starts with its own part, which its cache holds. It goes on to any that is not taken,
   so a thread that is not running holds nobody up. */
static inline void take_parts(Team *team, unsigned pass, int own) {
    for (int k = 0; k < team->parts; k++) {
        int part = (own + k) % team->parts;
        unsigned before = pass - 1;
        if (atomic_compare_exchange_strong(&team->claimed[part], &before, pass)) {
            team->task(team->context, part);
            atomic_fetch_add(&team->finished, 1);
        }
    }
}

/* Returns once the task has been called for every part. */
static inline void share_pass(Team *team, Task task, void *context) {
    if (team->parts == 1) {
        task(context, 0);
        return;
    }
    unsigned spins = 0;
    team->task = task, team->context = context;
    atomic_store(&team->finished, 0);
    take_parts(team, atomic_fetch_add(&team->pass, 1) + 1, 0);
    while (atomic_load(&team->finished) < (unsigned)team->parts) wait_a_little(&spins);
}

static inline void help_until_dismissed(Team *team, int own) {
    for (unsigned spins = 0, seen = atomic_load(&team->pass); !atomic_load(&team->dismissed);) {
        unsigned pass = atomic_load(&team->pass);
        if (pass == seen) wait_a_little(&spins);
        else take_parts(team, seen = pass, own), spins = 0;
    }
}

static inline void set_dismissed(Team *team, int yes) { atomic_store(&team->dismissed, yes); }

#else

typedef struct {
    int parts;
} Team;

static inline void share_pass(Team *team, Task task, void *context) {
    for (int part = 0; part < team->parts; part++) task(context, part);
}

static inline void help_until_dismissed(Team *team, int own) {}
static inline void set_dismissed(Team *team, int yes) {}

#endif
#endif
