/* The fleet as the lanes see it: an array for each field that every step touches. */
#ifndef FASTFLEET_FLEET_H
#define FASTFLEET_FLEET_H

#include "cell.h"

/* Arrays are padded to a multiple of this, with batteries that can never move. */
enum { WIDEST = 16 };
/* Losses are counted in billionths of a quantum, so a typed efficiency is exact. */
enum { LOSS_UNIT = 1000000000 };

/* Adding 2^52 pushes the fraction out of a double. */
#define WHOLE_DOUBLES 4503599627370496.0

/* Past this share, a larger charge would store less. */
#define MOST_RATE_LOSS 0.5

/* The billionths of a quantum that a move loses: in the converter; in the cells, the share
   `rate_loss` for each quantum that passes; and on charging the share `loss` of the rest. `table`
   has the share of its rating that the converter loses. */
ALWAYS_INLINE int64_t converted_loss(const double *table, double rating, double inverse_rating,
                                     float rate_loss, int32_t loss, int64_t move) {
    double size = (double)move;
    double quanta = rating * between(table, size * inverse_rating * LOAD_STEPS + LOAD_STEPS);
    if (rate_loss != 0) {
        double passed = size > quanta ? size - quanta : quanta - size, share = passed * rate_loss;
        quanta += passed * (share < MOST_RATE_LOSS ? share : MOST_RATE_LOSS);
    }
    double charged = size > quanta ? size - quanta : 0;
    return (int64_t)((quanta * LOSS_UNIT + charged * loss + WHOLE_DOUBLES) - WHOLE_DOUBLES);
}

/* What cells and converters add to the hardware. Every run of a fleet shares it. */
typedef struct {
    const double *converters;     /* All the tables of losses, end to end. */
    const CalendarRow *calendars; /* All the tables of calendar ageing, end to end. */
    const int32_t *converter;     /* Where each battery's table starts. */
    const int32_t *rating;        /* Its converter's, in quanta a step. No derating moves it. */
    const int32_t *full_draw;     /* The most that a full discharge takes from its cells. */
    const double *inverse_rating, *inverse_capacity;
    const float *calendar_scale; /* CALENDAR_STEPS over its capacity. */
    const float *rate_loss;      /* See `converted_loss`. NULL if no battery has one. */
} Equipment;

typedef struct {
    const int32_t *capacity;
    const int32_t *loss; /* The billionths of a charge that the cells lose. */
    /* Each run has its own copy of these four, and may change them between stretches. */
    int32_t *floor, *ceiling;    /* A SoC outside this window may only move back toward it. */
    int32_t *charge, *discharge; /* Quanta a step. */
    const Equipment *equipment;  /* NULL unless the fleet has cells. */
    int lossy;                   /* Some `loss` is not 0. */
} Limits;

/* Cells that ignore the rate are booked only at turns, and others at each step. */
enum { AT_TURNS, EACH_STEP, EACH_STEP_BY_MEAN };

/* What cells have been through, and what their temperatures make of it. */
typedef struct {
    int64_t *tables;        /* The address of its CycleTables. */
    double *cycling_factor; /* What the temperature multiplies those by. */
    double *cycling;        /* The damage so far. */
    int32_t *booking;       /* When and how that is added up: see the enum. */
    Terms *open;            /* Those of the open range. They stay 0 under AT_TURNS. */
    int32_t *calendar_table;  /* Where its table starts, in Equipment's `calendars`. */
    double *calendar_factor;  /* What the temperature multiplies that table by. */
    double *calendar;         /* The damage so far. */
    float *calendar_slope;    /* The table's slope at its SoC, which bids read. */
    float *cycling_change, *calendar_change; /* The two factors, over those that it began with. */
    int64_t *lost_discharging;               /* The part of `lost` that the cells paid for. */
    int32_t *fastest_charge, *fastest_discharge; /* The most that its SoC moved in one step. */
} Ageing;

/* The SoCs at which a battery's bounds are simply its power limits. */
typedef struct {
    int32_t lowest, highest;
} Interior;

typedef struct {
    int32_t *soc;
    const int32_t *draw; /* What trips take in the step under way. NULL without a timetable. */
    int32_t *change; /* Scratch: what the step under way added to the SoC. */
    /* The top of each stack, summarised. Most moves need no more than this. */
    int32_t *heading;      /* The sign of the open range, or 0 at the start. */
    int32_t *span;         /* Its size: the distance back to the switching point. */
    int32_t *closing_span; /* The span at which it closes the range before it, or INT32_MAX. */
    int32_t *outer_span;   /* The range before that one, or INT32_MAX. */
    int32_t *turns;        /* Changes whenever the stack does. */
    int32_t *low, *high;   /* The bounds on the next move. */
    Interior *interior;    /* It spares the plain step most of its work on those. */
    int32_t *carry;        /* The fraction of a quantum that is lost, but not yet taken off. */
    int64_t *lost;         /* Whole quanta so far. */
    double *soc_moment;    /* The sum of change * step. It gives the mean SoC. */
    Ageing ageing;
} Columns;

/* Sums over some batteries. */
typedef struct {
    int64_t low, high; /* Of their bounds. */
    int64_t stored;    /* Of their SoCs. */
    int cramped;       /* A stack is full: make room before the next step. */
} Sums;

#endif
